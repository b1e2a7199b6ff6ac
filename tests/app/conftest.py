import pytest
from support import rasters
from support.user import SIZE, User


@pytest.fixture
def open_user(open_studio, closer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def open_it(*sources, density=1, base=False):
        loop = open_studio(rasters.ELK, *sources, base=base, size=SIZE).loop
        user = User(loop, density)
        closer(user.viewer)
        return user

    return open_it
