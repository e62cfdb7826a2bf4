package main

import (
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// This file is compiled into the offpeak of both versions, since the help leaves out hidden flags.
func init() {
	root.AddCommand(&cobra.Command{Use: "compat-describe", RunE: func(cmd *cobra.Command, _ []string) error {
		s := compatSurface{map[string]bool{}, map[string][]string{}}
		s.addCommand(root)
		return json.NewEncoder(cmd.OutOrStdout()).Encode(s)
	}})
}

type compatSurface struct {
	Offers  map[string]bool
	Demands map[string][]string
}

func (s compatSurface) addCommand(cmd *cobra.Command) {
	path := cmd.CommandPath()
	s.Offers[path] = true
	for count := range 4 {
		if cmd.ValidateArgs(make([]string, count)) == nil {
			s.Offers[fmt.Sprintf("%s with %d arguments", path, count)] = true
		}
	}
	addFlag := func(flag *pflag.Flag) { s.addFlag(path, flag) }
	cmd.LocalFlags().VisitAll(addFlag)
	cmd.InheritedFlags().VisitAll(addFlag)
	for _, child := range cmd.Commands() {
		s.addCommand(child)
	}
}

func (s compatSurface) addFlag(path string, flag *pflag.Flag) {
	name := path + " --" + flag.Name
	s.Offers[name] = true
	s.Offers[fmt.Sprintf("%s defaults to %q", name, flag.DefValue)] = true
	if flag.Shorthand != "" {
		s.Offers[path+" -"+flag.Shorthand] = true
	}
	if flag.NoOptDefVal != "" {
		s.Offers[name+" without a value"] = true
	} else {
		for _, value := range []string{"7", "-7", "0.5", "5s", "1,2", "text"} {
			if flag.Value.Set(value) == nil {
				s.Offers[name+" "+value] = true
			}
		}
	}
	if _, required := flag.Annotations[cobra.BashCompOneRequiredFlag]; required {
		s.Demands[path] = append(s.Demands[path], "--"+flag.Name)
	}
}
