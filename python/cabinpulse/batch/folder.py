"""A batch's output folder: one result for each recording, and what is needed to resume."""

import hashlib
from pathlib import Path

import msgspec

from cabinpulse.batch.job import Analysis, Job
from cabinpulse.batch.summary import Summary
from cabinpulse.batch.table import is_summary_csv
from cabinpulse.model.errors import InputError
from cabinpulse.model.version import VERSION
from cabinpulse.sensing.radar.methods import method_files
from cabinpulse.sources.formats.files import files_behind
from cabinpulse.storage.whole_files import write_whole

_SUFFIXES = {"table": ".txt", "jsonl": ".jsonl", "csv": ".csv"}


class _Receipt(msgspec.Struct):
    fingerprint: str
    result_bytes: int
    summary: Summary


class ResultFolder:
    def __init__(self, path: Path) -> None:
        self._path, self._version = path, VERSION
        self._fingerprints: dict[Path, str] = {}
        self.summary_path = path / "summary.csv"
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: --output needs a folder, and this is a file")
        if self.summary_path.exists() and not is_summary_csv(self.summary_path):
            raise InputError(f"{self.summary_path} is not from cabinpulse, and would be lost; choose another folder")
        path.mkdir(parents=True, exist_ok=True)

    def finished(self, job: Job) -> Summary | None:
        """The summary of an earlier run, if its result is there and came from the same file and settings."""
        # Taken before the job runs, so that a recording that is still growing is done again next time.
        self._fingerprints[job.name] = self._fingerprint(job)
        try:
            receipt = msgspec.json.decode(self._receipt_path(job).read_bytes(), type=_Receipt)
            is_whole = self._result_path(job).stat().st_size == receipt.result_bytes
        except (OSError, msgspec.DecodeError):
            return None
        return receipt.summary if is_whole and receipt.fingerprint == self._fingerprints[job.name] else None

    def keep(self, job: Job, analysis: Analysis | None) -> None:
        """The result that an earlier run left for a recording that now fails stays, but no longer counts."""
        self._receipt_path(job).unlink(missing_ok=True)
        if analysis:
            results = analysis.results.encode()
            for path in (self._result_path(job), self._receipt_path(job)):
                path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(self._result_path(job), results)
            receipt = _Receipt(self._fingerprints[job.name], len(results), analysis.summary)
            write_whole(self._receipt_path(job), msgspec.json.encode(receipt))

    def _result_path(self, job: Job) -> Path:
        path = self._path / f"{job.name}{_SUFFIXES[job.output_format]}"
        return path.with_name("summary.results.csv") if path == self.summary_path else path

    def _receipt_path(self, job: Job) -> Path:
        return self._path / ".cabinpulse" / f"{job.name}{_SUFFIXES[job.output_format]}.json"

    def _fingerprint(self, job: Job) -> str:
        files = files_behind(job.path, job.replay.hints.completed(job.replay.settings))
        own = method_files(job.replay.method or job.replay.settings.sensing.method)
        files = [*files, *filter(Path.is_file, own)]
        stamps = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files]
        return hashlib.sha256(ascii((self._version, job.replay, stamps)).encode()).hexdigest()
