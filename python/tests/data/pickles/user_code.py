"""Stands for the user's own code, which the pickles refer to. It does not import grism."""

from types import SimpleNamespace

import pyarrow as pa
import pyarrow.compute as pc


def doubled(batch):
    return pa.table({"twice": pc.multiply(batch["age"], 2)})


class Index:
    def search(self, vector, k, filter=None):
        return [{"id": number, "score": vector[0], "payload": filter} for number in range(k)]


class Client:
    """As much of a Qdrant client as QdrantIndex uses."""

    def get_collection(self, name):
        return SimpleNamespace(config=SimpleNamespace(params=SimpleNamespace(vectors=SimpleNamespace(size=1))))

    def query_points(self, name, **options):
        return SimpleNamespace(points=[SimpleNamespace(id=7, score=0.5, payload={"from": name})])
