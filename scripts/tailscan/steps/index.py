from tailscan.groups.settings import IndexSettings
from tailscan.pipeline.jobs import Job
from tailscan.steps import step
from tailscan.storage.product import Product


@step(code=["groups/**"])
def run(settings: IndexSettings, job: Job) -> Product:
    from tailscan.groups.index import index_files

    return index_files(settings, job.folders.owned())
