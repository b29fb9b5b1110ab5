package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/roamsdr/roam/internal/radio"
	"github.com/roamsdr/roam/internal/safetext"
)

type devicesCmd struct {
	JSON bool `help:"Print a line of JSON for each radio."`
}

func (*devicesCmd) Help() string {
	return `Gives the URL of each HackRF and RTL-SDR that is plugged in, and whether it can be opened.`
}

type deviceRecord struct {
	URL     string `json:"url"`
	Model   string `json:"model"`
	Serial  string `json:"serial"`
	Problem string `json:"problem,omitempty"`
}

func (c *devicesCmd) Run(con *console) error {
	var records []deviceRecord
	for _, driver := range radio.Drivers() {
		if driver.Library == "" {
			con.notef("warning: %s: %s", driver.Kind, driver.Err)
		}
		for _, r := range driver.Radios {
			record := deviceRecord{URL: driver.URL(r), Model: r.Model, Serial: r.Serial}
			if r.Problem != nil {
				record.Problem = r.Problem.Error()
			}
			records = append(records, record)
		}
	}
	if len(records) == 0 {
		con.notef(`no radio was found; if one is plugged in, run "roam doctor"`)
	}
	return printRows(con, c.JSON, records, func(r deviceRecord) []string {
		return []string{r.URL, r.Model, cmp.Or(r.Problem, "ready")}
	})
}

// printRows prints records as JSON Lines, or else their cells in columns.
func printRows[T any](con *console, asJSON bool, records []T, cells func(T) []string) error {
	var out bytes.Buffer
	table, lines := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0), json.NewEncoder(&out)
	for _, record := range records {
		if asJSON {
			if err := lines.Encode(record); err != nil {
				return err
			}
			continue
		}
		row := cells(record)
		for i := range row {
			row[i] = safetext.String(row[i]) // a device chooses its own name
		}
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	table.Flush()
	return con.print(out.Bytes())
}
