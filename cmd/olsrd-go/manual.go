package main

import (
	_ "embed"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

//go:embed manual.8
var manualPage string

func newManualCommand(*globals) *cobra.Command {
	return &cobra.Command{
		Use:    "manual",
		Short:  "Print the man page; packaging runs this",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var commands strings.Builder
			describeCommands(&commands, cmd.Root())
			page := strings.NewReplacer("@VERSION@", roff(version()), "@COMMANDS@\n", commands.String()).Replace(manualPage)
			_, err := io.WriteString(cmd.OutOrStdout(), page)
			return err
		},
	}
}

func describeCommands(w io.Writer, parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if !cmd.IsAvailableCommand() {
			continue
		}
		usage := strings.TrimPrefix(parent.CommandPath()+" "+cmd.Use, cmd.Root().Name()+" ")
		fmt.Fprintf(w, ".TP\n\\fB%s\\fR\n%s.\n", roff(usage), roff(cmd.Short))
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if value, meaning := pflag.UnquoteUsage(flag); !flag.Hidden && flag.Name != "help" {
				fmt.Fprintf(w, ".RS\n.TP\n\\fB%s\\fR \\fI%s\\fR\n%s\n.RE\n", roff("--"+flag.Name), roff(value), roff(meaning))
			}
		})
		describeCommands(w, cmd)
	}
}

// roff makes one line of text safe, even at the start of a line.
func roff(text string) string {
	return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n", " ").Replace(text)
}
