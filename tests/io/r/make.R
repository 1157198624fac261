# Writes the synthetic files beside this script. Most objects hold the same triangle.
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

# Ways of storing that a reader can get wrong.
stored <- function(name, ...) {  # With the slots that the Matrix package gives that class.
  slots <- list(Dim = dim(square), Dimnames = dimnames(square), ...)
  setClass(name, slots = sapply(slots, class))
  do.call(new, c(name, slots))
}
full <- stored("dsyMatrix", uplo = "U", x = c(0, 9, 9, 5, 0, 9, 1, 2, 0))
packed <- stored("dspMatrix", uplo = "L", x = c(0, 5, 1, 0, 2, 0))
by_rows <- stored("dgRMatrix", p = c(0L, 2L, 4L, 6L), j = c(1L, 2L, 0L, 2L, 0L, 1L), x = c(5, 1, 5, 2, 1, 2))
clock <- function(seconds) structure(seconds, units = "secs", class = c("hms", "difftime"))
clocks <- data.frame(meetings[1:2], date = as.Date("2024-01-01"))
clocks$start <- clock(rep(32400, 3))
clocks$end <- clock(32400 + c(300, 120, 60))
berlin <- stays
berlin[3:4] <- lapply(stays[3:4], function(day) as.POSIXct(format(day), tz = "Europe/Berlin"))
descending <- data.frame(from = 10:2, to = 9:1)
numbered <- data.frame(choir = c(1, 1, 0, 0), gym = c(0, 1, 1, 0), row.names = c(101L, 205L, 307L, 2L))
people <- c(young = 2000, middle = 5000, old = 1650)
save(full, packed, by_rows, clocks, berlin, descending, numbered, people, file = "odd.rda")
saveRDS(meetings, "sample.rds")
