"""Learn word vectors from made-up sentences, and find the words that are used alike."""

import random

from graphkit import WordEmbedding
from graphkit.plotting import plot_words

TOPICS = [
    ("cat dog horse goat", "eats chews sniffs", "grass apples hay oats"),
    ("pilot sailor driver", "steers parks repairs", "planes boats trucks vans"),
    ("poet singer painter", "writes sells admires", "songs poems portraits"),
]
pick = random.Random(0).choice
sentences = [
    "The {} {} {}.".format(*(pick(choices.split()) for choices in pick(TOPICS)))
    for _ in range(3000)
]

model = WordEmbedding(n_components=3, random_state=0).fit(sentences)

print(f"loss {model.objective_:.1f} after {model.n_iter_} sweeps; there is no bound")
for word in ("cat", "boats", "writes"):
    print(word, "->", ", ".join(f"{w} ({cosine:.2f})" for w, cosine in model.most_similar(word, 3)))
plot_words(model).savefig("words.png")
