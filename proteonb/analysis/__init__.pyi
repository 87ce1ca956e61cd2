from ._analyze import analyze as analyze
from ._decisions import Decision as Decision
from ._decisions import Plan as Plan
from ._result import Check as Check
from ._result import Result as Result
