"""A LangChain retriever.

retriever = DensetextRetriever(db=db, k=4)
retriever.invoke("What do otters eat?", where={"year": (1990, None)})
"""

import os
from typing import Any

from densetext._database import Database
from densetext._keywords import over

try:
    from langchain_core.callbacks import (
        AsyncCallbackManagerForRetrieverRun,
        CallbackManagerForRetrieverRun,
    )
    from langchain_core.documents import Document
    from langchain_core.retrievers import BaseRetriever
    from langchain_core.runnables.config import run_in_executor
    from pydantic import ConfigDict, Field, field_validator, model_validator
except ModuleNotFoundError as error:
    error.add_note("densetext.langchain needs LangChain: pip install 'densetext[langchain]'")
    raise

__all__ = ["DensetextRetriever"]


class DensetextRetriever(BaseRetriever):
    """Ranks the documents of a database, or passages of them.

    A query is read as plain words, unless the database's defaults or `search_kwargs` name a `syntax`.
    `invoke` takes `k`, `where` (also as `filter`), `passages` and the other keywords of `Database.search`.
    """

    model_config = ConfigDict(arbitrary_types_allowed=True, extra="forbid")

    db: Database
    """A `Database`, or the path of one."""
    k: int = 4
    where: Any = None
    """Filters, as `Database.search` takes them."""
    passages: int | None = None
    """Has it give passages of this many words, with `start` and `end` in their metadata."""
    show: list[str] | None = None
    """The fields for the metadata, beside `id` and `score`. By default they are those that are not searched."""
    search_kwargs: dict[str, Any] = Field(default_factory=dict)
    """More keywords of `Database.search`, such as `stem` or `model`."""

    @field_validator("db", mode="before")
    @classmethod
    def _opened(cls, db: Any) -> Any:
        return Database(db) if isinstance(db, str | os.PathLike) else db

    @model_validator(mode="before")
    @classmethod
    def _known(cls, given: Any) -> Any:
        if isinstance(given, dict) and (unknown := given.keys() - cls.model_fields.keys()):
            raise TypeError(
                f"DensetextRetriever() takes no keyword {min(unknown)!r}. It takes: db, k, where, "
                "passages, show, and the other keywords of Database.search in search_kwargs"
            )
        return given

    def _get_relevant_documents(
        self, query: str, *, run_manager: CallbackManagerForRetrieverRun, **kwargs: Any
    ) -> list[Document]:
        kwargs.pop("verbose", None)
        if "filter" in kwargs:
            kwargs["where"] = kwargs.pop("filter")
        stored = [name for name, is_searched in self.db.fields.items() if not is_searched]
        own = {"k": self.k, "where": self.where, "passages": self.passages, "show": self.show}
        settings = {"syntax": self.db._defaults.get("syntax", "words"), "show": stored}
        settings |= {key: value for key, value in own.items() if value is not None}
        settings = over(over(settings, self.search_kwargs), kwargs)
        is_passage, documents = settings.get("passages") is not None, []
        for hit in self.db.search(query, **settings if is_passage else {"snippets": 0, **settings}):
            metadata = {**hit.fields, "id": hit.id, "score": hit.score}
            if is_passage:
                metadata |= {"start": hit.start, "end": hit.end}
            id, text = (
                (f"{hit.id}:{hit.start}", hit.text)
                if is_passage
                else (hit.id, self.db.text(hit.id))
            )
            documents.append(Document(id=id, page_content=text, metadata=metadata))
        return documents

    async def _aget_relevant_documents(
        self, query: str, *, run_manager: AsyncCallbackManagerForRetrieverRun, **kwargs: Any
    ) -> list[Document]:
        return await run_in_executor(
            None, self._get_relevant_documents, query, run_manager=run_manager.get_sync(), **kwargs
        )
