"""What GDAL asks of those who use it from several threads."""

from concurrent.futures import ThreadPoolExecutor

from rasterio.env import get_gdal_config
from support import rasters

from ekm_viewer.sources.raster.dataset import Address, DatasetPool
from ekm_viewer.sources.stores import Stores


def test_readers_that_overlap_have_a_handle_each_and_leave_the_hosts_cache_as_it_was(
    tmp_path, closer
):
    stores, before = closer(Stores(tmp_path)), get_gdal_config("GDAL_CACHEMAX")
    pool = closer(DatasetPool(stores))
    loans = [pool.borrow(Address(rasters.ELK)) for _ in range(2)]
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        pairs = list(zip((first, second), loans, strict=True))
        one, other = (thread.submit(loan.__enter__).result() for thread, loan in pairs)
        assert one is not other
        for thread, loan in pairs:  # The first to come goes first.
            assert get_gdal_config("GDAL_CACHEMAX") == stores.gdal_bytes != before
            thread.submit(loan.__exit__, None, None, None).result()
    assert get_gdal_config("GDAL_CACHEMAX") == before
