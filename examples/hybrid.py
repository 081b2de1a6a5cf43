"""Hybrid search: densetext ranks by words, a small embedding model by meaning, and `fuse` joins them.

    pip install huggingface-hub onnxruntime 'tokenizers>=1'
    python examples/hybrid.py datasets/sample.trec "animals that build dams"

Every document is compared with the query, which suits up to some 100,000 of them. For more, take the
second ranking from a vector index.
"""

import sys
from typing import Any

import numpy as np
from huggingface_hub import hf_hub_download
from onnxruntime import InferenceSession
from tokenizers import Tokenizer

import densetext

MODEL = "Xenova/all-MiniLM-L6-v2"


class Embedder:
    def __init__(self, name: str) -> None:
        self.model = InferenceSession(hf_hub_download(name, "onnx/model.onnx"))
        self.tokenizer = Tokenizer.from_pretrained(name).compile()

    def __call__(self, text: str) -> Any:
        """The mean of the vectors of its first 128 tokens, at unit length."""
        ids = np.array([self.tokenizer.encode(text, padding=None).ids], dtype=np.int64)
        inputs = {
            "input_ids": ids,
            "attention_mask": np.ones_like(ids),
            "token_type_ids": np.zeros_like(ids),
        }
        vector = self.model.run(None, inputs)[0][0].mean(axis=0)
        return vector / np.linalg.norm(vector)


def main(collection: str, query: str) -> None:
    with densetext.build(None, collection) as db:
        embed, ids = Embedder(MODEL), [document.id for document in db]
        vectors = np.array([embed(document.text) for document in db])

        by_words = db.search(query, 100, syntax="words", stem=True, stopwords=True)
        by_meaning = [ids[index] for index in np.argsort(-vectors @ embed(query))[:100]]
        print("by words:", " ".join(hit.id for hit in by_words[:5]))
        print("by meaning:", " ".join(by_meaning[:5]))
        for best in densetext.fuse([by_words, by_meaning], 5):
            print(
                f"{best.id}  {best.score:.4f}  {db.text(best.id).splitlines()[0][:60]}"
            )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
