"""The exceptions, one for each kind of error in the C ABI."""


class GrismError(Exception):
    """The base of every error that grism raises."""


class PlanError(GrismError):
    """A name, type, argument or setting is wrong. Nothing was run."""


class DataError(GrismError):
    """Input data is wrong. Nothing was loaded."""


class ExecutionError(GrismError):
    """A value could not be computed, as in an overflow or a cast that does not fit."""


class MemoryLimitError(GrismError):
    """A query needed more than `memory_limit`."""


class CancelledError(GrismError):
    """A query was interrupted or passed its `timeout`."""


class StorageError(GrismError):
    """The graph cannot be read or written, as when it is closed."""


class UnsupportedError(GrismError):
    """The request is valid, but grism cannot do it."""


class InternalError(GrismError):
    """A fault in grism itself."""


BY_STATUS: dict[int, type[GrismError]] = {
    1: PlanError,
    2: DataError,
    3: ExecutionError,
    4: MemoryLimitError,
    5: CancelledError,
    6: StorageError,
    7: UnsupportedError,
    8: InternalError,
}
