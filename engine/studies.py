"""Every study, by the `kind` that an analysis names. A new study is added here and nowhere else."""

from typing import Any

from engine.collective.study import CollectiveStudy
from engine.economy.study import EconomyStudy
from engine.group_cover.study import GroupCoverStudy
from engine.office.study import OfficeStudy
from engine.portfolio.study import PortfolioStudy
from engine.study import Study

_ALL: list[Study[Any]] = [PortfolioStudy(), GroupCoverStudy(), OfficeStudy(), EconomyStudy(), CollectiveStudy()]
STUDIES = {study.kind: study for study in _ALL}
