// Grid angles are integers with 2^32 steps to the turn. Their differences are exact and wrap at
// 180 degrees, and a vertex that two blocks share gets the same bits from both.
const int UNIT_LEVEL = 24;
const float UNIT_TURNS = 1.0 / 4294967296.0;
const float TAU = 6.283185307179586;
