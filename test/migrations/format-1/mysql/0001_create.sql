-- modelwright:migration {"format":1,"dialect":"mysql"}

CREATE TABLE `author` (
  `id` int NOT NULL AUTO_INCREMENT,
  `name` varchar(255) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `author_name_key` (`name`)
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 /*M! COLLATE utf8mb4_nopad_bin */ /*!80017 COLLATE utf8mb4_0900_bin */;

CREATE TABLE `book` (
  `id` int NOT NULL AUTO_INCREMENT,
  `pages` int NULL DEFAULT 1,
  `shelf` varchar(255) NULL,
  `author_id` int NOT NULL,
  PRIMARY KEY (`id`),
  KEY `book_author_id_idx` (`author_id`),
  CONSTRAINT `book_author_id_fkey` FOREIGN KEY (`author_id`) REFERENCES `author` (`id`) ON DELETE CASCADE,
  CONSTRAINT `book_shelf_enum` CHECK (`shelf` IN ('new', 'sale'))
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 /*M! COLLATE utf8mb4_nopad_bin */ /*!80017 COLLATE utf8mb4_0900_bin */;
