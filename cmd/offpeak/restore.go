package main

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"offpeak/storage"
)

func init() { root.AddCommand(restoreCommand()) }

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Put a backup in the database's place, while the daemon is stopped",
		Args:  cobra.ExactArgs(1),
	}
	file := configFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		config, err := file.load()
		if err != nil {
			return err
		}
		kept, err := storage.Restore(filepath.Join(config.DataDir, storage.FileName), args[0])
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Restored %s. Repeat any revoke or erase that came after it.\n", args[0])
		if kept != "" {
			fmt.Fprintf(cmd.OutOrStdout(), "The database that it replaced is kept as %s.\n", kept)
		}
		return nil
	}
	return cmd
}
