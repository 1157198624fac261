# Writes the two synthetic files beside this script. Each object holds the same triangle.
meetings <- data.frame(from = factor(c("a", "b", "a")), to = c("b", "c", "c"),
                       duration = as.difftime(c(300, 120, 60), units = "secs"))
square <- matrix(c(0, 5, 1, 5, 0, 2, 1, 2, 0), 3, dimnames = list(letters[1:3], letters[1:3]))
sparse <- Matrix::Matrix(square, sparse = TRUE)
outbreak <- structure(list(linelist = data.frame(id = letters[1:3], cost = c(NA, 2L, 3L)),
                           contacts = meetings, directed = FALSE), class = "epicontacts")
stays <- data.frame(patient = c("a", "b", "c", "a"), ward = "W",
                    admitted = as.Date("2024-01-01") + c(0, 1, 7, 19),
                    discharged = as.Date("2024-01-01") + c(5, 8, 19, 29))
opening <- as.POSIXct("2024-01-01 10:00", tz = "UTC")
spells <- data.frame(meetings[1:2], start = opening, end = opening + meetings$duration)
save(meetings, square, sparse, outbreak, stays, spells, file = "sample.rda", compress = "xz")
saveRDS(meetings, "sample.rds")
