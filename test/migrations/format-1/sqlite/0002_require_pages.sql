-- modelwright:migration {"format":1,"dialect":"sqlite"}

PRAGMA foreign_keys = OFF;

-- modelwright:rebuild {"table":"book","dropsColumns":[],"dropsConstraints":0}

CREATE TABLE "_new_book" (
  "id" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
  "pages" INTEGER NOT NULL DEFAULT 1,
  "shelf" VARCHAR(255),
  "author_id" INTEGER NOT NULL,
  CONSTRAINT "book_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "author" ("id") ON DELETE CASCADE,
  CONSTRAINT "book_has_pages" CHECK ("pages" > 0),
  CONSTRAINT "book_shelf_enum" CHECK ("shelf" IN ('new', 'sale'))
);

INSERT INTO sqlite_sequence (name, seq) SELECT '_new_book', seq FROM sqlite_sequence WHERE name = 'book' COLLATE NOCASE;

INSERT OR ABORT INTO "_new_book" ("id", "pages", "shelf", "author_id")
  SELECT "id", coalesce("pages", 1), "shelf", "author_id" FROM "book";

DROP TABLE "book";

PRAGMA legacy_alter_table = ON;

ALTER TABLE "_new_book" RENAME TO "book";

PRAGMA legacy_alter_table = OFF;

CREATE INDEX "book_author_id_idx" ON "book" ("author_id");

-- modelwright:end
