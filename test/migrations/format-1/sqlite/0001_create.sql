-- modelwright:migration {"format":1,"dialect":"sqlite"}

CREATE TABLE "author" (
  "id" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
  "name" VARCHAR(255) NOT NULL
);

CREATE UNIQUE INDEX "author_name_key" ON "author" ("name");

CREATE TABLE "book" (
  "id" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
  "pages" INTEGER DEFAULT 1,
  "shelf" VARCHAR(255),
  "author_id" INTEGER NOT NULL,
  CONSTRAINT "book_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "author" ("id") ON DELETE CASCADE,
  CONSTRAINT "book_shelf_enum" CHECK ("shelf" IN ('new', 'sale'))
);

CREATE INDEX "book_author_id_idx" ON "book" ("author_id");
