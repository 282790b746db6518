-- modelwright:migration {"format":1,"dialect":"mysql"}

UPDATE `book` SET `pages` = 1 WHERE `pages` IS NULL;

ALTER TABLE `book` MODIFY `pages` int NOT NULL DEFAULT 1;

ALTER TABLE `book` ADD CONSTRAINT `book_has_pages` CHECK (`pages` > 0);
