-- modelwright:migration {"format":1,"dialect":"postgres"}

UPDATE "book" SET "pages" = 1 WHERE "pages" IS NULL;

ALTER TABLE "book" ALTER COLUMN "pages" SET NOT NULL;

ALTER TABLE "book" ADD CONSTRAINT "book_has_pages" CHECK ("pages" > 0);
