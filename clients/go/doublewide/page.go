package doublewide

import (
	"fmt"
	"slices"
	"strings"

	pb "doublewide/clients/go/doublewidev1"
)

// PageFromPicture makes a page from rows of '.' (free) and '#' (taken), one row to a line. Spaces
// and blank lines are ignored. singleMultipliers has an entry for each square, row by row.
//
// Set anything else on the page that it returns: doubles, formats, caps, a gap or costs.
func PageFromPicture(picture string, singleMultipliers ...float64) (*pb.Page, error) {
	page := &pb.Page{SingleMultipliers: slices.Clone(singleMultipliers)}
	var rows, square uint32
	for line := range strings.FieldsFuncSeq(picture, func(r rune) bool { return r == '\n' || r == '\r' }) {
		row := strings.Join(strings.Fields(line), "")
		if row == "" {
			continue
		}
		rows++
		for _, mark := range row {
			square++
			if mark == '.' {
				page.AvailableSquares = append(page.AvailableSquares, square)
			} else if mark != '#' {
				return nil, fmt.Errorf(
					"doublewide: picture: row %d holds %q; use '.' for a free square and '#' for a taken one", rows, mark)
			}
		}
		if rows == 1 {
			page.Columns = square
		} else if len(row) != int(page.Columns) {
			return nil, fmt.Errorf(
				"doublewide: picture: row %d has %d squares, but row 1 has %d", rows, len(row), page.Columns)
		}
	}
	return page, nil
}

// MustPageFromPicture is [PageFromPicture] for a picture written in the source. It panics on an error.
func MustPageFromPicture(picture string, singleMultipliers ...float64) *pb.Page {
	return must(PageFromPicture(picture, singleMultipliers...))
}
