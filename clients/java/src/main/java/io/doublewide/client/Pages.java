package io.doublewide.client;

import io.doublewide.v1.Page;
import java.util.Arrays;
import java.util.List;

/** Makes pages. */
public final class Pages {
  private Pages() {}

  /**
   * Starts a page from rows of {@code .} (free) and {@code #} (taken), one row to a line. Spaces
   * and blank lines are ignored.
   *
   * @param singleMultipliers an entry for each square, row by row
   * @return a builder, on which to set anything else: doubles, formats, caps, a gap or costs
   * @throws IllegalArgumentException for any other mark, or rows of unequal length
   */
  public static Page.Builder fromPicture(String picture, double... singleMultipliers) {
    List<String> rows =
        picture
            .lines()
            .map(line -> line.replaceAll("(?U)\\s", ""))
            .filter(row -> !row.isEmpty())
            .toList();
    int columns = rows.isEmpty() ? 0 : rows.get(0).length();
    var page = Page.newBuilder().setColumns(columns);
    Arrays.stream(singleMultipliers).forEach(page::addSingleMultipliers);
    int square = 0;
    for (int number = 1; number <= rows.size(); number++) {
      String row = rows.get(number - 1);
      for (int mark : row.codePoints().toArray()) {
        square++;
        if (mark == '.') {
          page.addAvailableSquares(square);
        } else if (mark != '#') {
          throw new IllegalArgumentException(
              "picture: row %d holds '%c'; use '.' for a free square and '#' for a taken one"
                  .formatted(number, mark));
        }
      }
      if (row.length() != columns) {
        throw new IllegalArgumentException(
            "picture: row %d has %d squares, but row 1 has %d"
                .formatted(number, row.length(), columns));
      }
    }
    return page;
  }
}
