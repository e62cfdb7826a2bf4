package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/storage"
)

func init() { root.AddCommand(backupCommand()) }

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "backup FILE", Short: "Write a checked copy of the database, while the daemon runs or not", Args: cobra.ExactArgs(1)}
	file := configFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return file.ask(admin.Read, func(client *control.Client) error {
			if target, err := os.Stat(args[0]); err == nil {
				if !target.Mode().IsRegular() {
					return fmt.Errorf("%s is not a plain file", args[0])
				}
				if database, err := os.Stat(filepath.Join(file.config.DataDir, storage.FileName)); err == nil && os.SameFile(target, database) {
					return errors.New("that is the database itself; name another file")
				}
			}
			summary, err := storage.SaveBackup(args[0], func(w io.Writer) error {
				return admin.Backup.Call(cmd.Context(), client, admin.None{}, w)
			})
			if err != nil {
				return err
			}
			return printDatabase(cmd, "Wrote and checked "+args[0], summary)
		})
	}
	return cmd
}
