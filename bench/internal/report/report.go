// Package report turns results into the tables and plots of docs/performance.md.
package report

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Report is the result of one part of the benchmark.
type Report struct {
	Tables []Table
	Plots  []Plot
}

// Table is a Markdown table. Its place in the page is between the comments
// "<!-- bench:NAME -->" and "<!-- /bench -->".
type Table struct {
	Name   string
	Header []string
	Rows   [][]string
	Note   string
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

func (t Table) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "| %s |\n|%s\n", strings.Join(t.Header, " | "), strings.Repeat("---|", len(t.Header)))
	for _, row := range t.Rows {
		fmt.Fprintf(&b, "| %s |\n", strings.Join(row, " | "))
	}
	if t.Note != "" {
		fmt.Fprintf(&b, "\n%s\n", t.Note)
	}
	return b.String()
}

// Goal writes a goal, and marks one that is missed.
func Goal(goal string, met bool) string {
	if met {
		return goal
	}
	return goal + ", **missed**"
}

// Count writes a number that is not negative with commas between its thousands.
func Count(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", Count(n/1000), n%1000)
}

// Write replaces the report's tables in the folder's performance.md, and its plots in img.
func (r Report) Write(docs string) error {
	path := filepath.Join(docs, "performance.md")
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	page := string(text)
	for _, t := range r.Tables {
		if page, err = splice(page, t); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	for _, p := range r.Plots {
		if err := p.write(filepath.Join(docs, "img")); err != nil {
			return err
		}
	}
	return os.WriteFile(path, []byte(page), 0o644)
}

func splice(page string, t Table) (string, error) {
	const opening, end = "<!-- bench:", "<!-- /bench -->"
	begin := opening + t.Name + " -->"
	before, rest, _ := strings.Cut(page, begin)
	old, after, found := strings.Cut(rest, end)
	if !found || strings.Contains(old, opening) {
		return "", fmt.Errorf("no place for a table; put %q and then %q where it belongs", begin, end)
	}
	return before + begin + "\n\n" + t.String() + "\n" + end + after, nil
}
