#include "ui/cli/manual_and_completions.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/text.h"

namespace vkreel::cli {
namespace {

enum class ValueKind : uint8_t { Nothing, Text, Choice, File, Folder, Program };

struct Parameter {
  std::vector<std::string> names;  // None for a positional one.
  std::string value;               // Like FILE.
  std::string help;
  ValueKind value_kind;
  std::string choices;  // With spaces between.
};

struct Subcommand {
  std::string name;
  std::string help;
  std::string example;
  std::vector<Parameter> options;
  std::optional<Parameter> positional;
};

// The parser writes a value's type like "LEVEL:{error,warning}".
Parameter parameter_of(const CLI::Option& option) {
  const std::string type = option.get_type_name();
  Parameter parameter{{},
                      option.get_positional() ? option.get_name() : type.substr(0, type.find(':')),
                      option.get_description(),
                      ValueKind::Text,
                      {}};
  for (const std::string& name : option.get_snames()) {
    parameter.names.push_back("-" + name);
  }
  for (const std::string& name : option.get_lnames()) {
    parameter.names.push_back("--" + name);
  }
  const std::string& value = parameter.value;
  if (option.get_expected_max() == 0) {
    parameter.value_kind = ValueKind::Nothing;
  } else if (const size_t brace = type.find('{'); brace != std::string::npos) {
    parameter.value_kind = ValueKind::Choice;
    parameter.choices = replaced(type.substr(brace), {{'{', ""}, {'}', ""}, {',', " "}});
  } else if (value == "DIR" || value == "PROGRAM") {
    parameter.value_kind = value == "DIR" ? ValueKind::Folder : ValueKind::Program;
  } else if (option.get_positional() || value.ends_with("FILE") || value.starts_with("OUT")) {
    parameter.value_kind = ValueKind::File;
  }
  return parameter;
}

std::vector<Subcommand> subcommands_of(const CLI::App& app) {
  std::vector<Subcommand> commands;
  for (const CLI::App* each :
       app.get_subcommands([](const CLI::App* sub) { return !sub->get_group().empty(); })) {
    const std::string footer = each->get_footer();
    Subcommand& command = commands.emplace_back(Subcommand{
        each->get_name(), each->get_description(), footer.substr(footer.find('\n') + 1), {}, {}});
    for (const CLI::Option* option : each->get_options()) {
      if (option->get_positional()) {
        command.positional = parameter_of(*option);
      } else {
        command.options.push_back(parameter_of(*option));
      }
    }
  }
  return commands;
}

std::string roff(std::string_view text) {
  return replaced(text, {{'\\', "\\e"}, {'-', "\\-"}, {'\'', "\\(aq"}, {'`', "\\(ga"}});
}

std::string manual_section(const Subcommand& command) {
  std::string page = fmt::format(".SS \"vkreel {}{}\"\n{}.\n", command.name,
                                 !command.positional ? ""
                                 : command.positional->value_kind == ValueKind::Program
                                     ? " \\-\\- PROGRAM [ARGUMENT]..."
                                     : " " + command.positional->value,
                                 roff(command.help));
  const auto add = [&](const Parameter& each) {
    const std::string names = roff(fmt::to_string(fmt::join(each.names, ", ")));
    const std::string value =
        each.value_kind == ValueKind::Choice ? replaced(each.choices, {{' ', "|"}}) : each.value;
    page += fmt::format(".TP\n\\fB{}\\fR{}\\fI{}\\fR\n\\&{}.\n", names, names.empty() ? "" : " ",
                        each.value_kind == ValueKind::Nothing ? "" : roff(value), roff(each.help));
  };
  if (command.positional) {
    add(*command.positional);
  }
  for (const Parameter& option : command.options) {
    if (option.names.back() != "--help") {
      add(option);
    }
  }
  return page + ".PP\nExample:\n.EX\n" + roff(command.example) + "\n.EE\n";
}

// How each shell is told to complete a parameter's value.
struct Completers {
  std::string bash;
  std::string zsh;
  std::string fish;
};

Completers completers(const Parameter& parameter) {
  const std::string& choices = parameter.choices;
  switch (parameter.value_kind) {
    case ValueKind::Choice:
      return {"_vkreel_offer -W '" + choices + "'", "(" + choices + ")", " -a '" + choices + "'"};
    case ValueKind::File: return {"_vkreel_offer -f", "_files", " -F"};
    case ValueKind::Folder:
      return {"_vkreel_offer -d", "_files -/", " -a '(__fish_complete_directories)'"};
    case ValueKind::Program:
      return {"_vkreel_offer -c", "_command_names -e", " -F -a '(__fish_complete_command)'"};
    default: return {":", " ", ""};
  }
}

std::string bash_script(const std::vector<Subcommand>& commands) {
  std::string names;
  std::string values;
  std::string rest;
  for (const Subcommand& command : commands) {
    names += command.name + " ";
    std::string options;
    for (const Parameter& option : command.options) {
      for (const std::string& name : option.names) {
        options += name + " ";
        values += option.value_kind == ValueKind::Nothing
                      ? ""
                      : fmt::format("        '{} {}') {}; return ;;\n", command.name, name,
                                    completers(option).bash);
      }
    }
    rest += fmt::format("        '{0} -'*) _vkreel_offer -W '{1}' ;;\n        '{0} '*) {2} ;;\n",
                        command.name, options,
                        command.positional ? completers(*command.positional).bash : ":");
  }
  return fmt::format(R"(_vkreel_offer() {{
    [[ $1 == -W ]] || compopt -o filenames 2> /dev/null
    mapfile -t COMPREPLY < <(compgen "$@" -- "$word")
}}

_vkreel() {{
    local word=$2 previous=$3 i
    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        _vkreel_offer -W '{}--help --version'
        return
    fi
    for ((i = 2; i < COMP_CWORD; i++)); do
        if [[ ${{COMP_WORDS[1]}} == record && ${{COMP_WORDS[i]}} == -- ]]; then
            if ((i + 1 == COMP_CWORD)); then _vkreel_offer -c; else _vkreel_offer -f; fi
            return
        fi
    done
    [[ $previous != = ]] || previous=${{COMP_WORDS[COMP_CWORD - 2]}}
    case "${{COMP_WORDS[1]}} $previous" in
{}    esac
    case "${{COMP_WORDS[1]}} $word" in
{}    esac
}}

complete -F _vkreel vkreel)",
                     names, values, rest);
}

std::string zsh_text(std::string_view text) {
  return replaced(text, {{'\'', "'\\''"}, {':', "\\:"}, {'[', "\\["}, {']', "\\]"}, {'`', ""}});
}

std::string zsh_value(const Parameter& parameter) {
  return parameter.value_kind == ValueKind::Nothing
             ? ""
             : fmt::format(":{}:{}", zsh_text(parameter.value), completers(parameter).zsh);
}

std::string zsh_script(const std::vector<Subcommand>& commands) {
  std::string names;
  std::string cases;
  for (const Subcommand& command : commands) {
    names += fmt::format("        '{}:{}'\n", command.name, zsh_text(command.help));
    cases += fmt::format("        {}) _arguments -S", command.name);
    for (const Parameter& option : command.options) {
      for (const std::string& name : option.names) {
        cases += fmt::format(" \\\n            '*{}[{}]{}'", name, zsh_text(option.help),
                             zsh_value(option));
      }
    }
    cases += command.positional ? " \\\n            '*" + zsh_value(*command.positional) + "' ;;\n"
                                : " ;;\n";
  }
  return fmt::format(R"(#compdef vkreel
_vkreel() {{
    local -a subcommands=(
{}    )
    if ((CURRENT == 2)); then
        _describe command subcommands
        return
    fi
    shift words
    ((CURRENT--))
    local dashes=$words[(i)--]
    if [[ $words[1] == record ]] && ((dashes < CURRENT)); then
        shift $dashes words
        ((CURRENT -= dashes))
        _normal
        return
    fi
    case $words[1] in
{}    esac
}}

if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _vkreel "$@"; else compdef _vkreel vkreel; fi)",
                     names, cases);
}

std::string fish_script(const std::vector<Subcommand>& commands) {
  const auto quoted = [](std::string_view text) {
    return "'" + replaced(text, {{'\'', "\\'"}, {'\\', "\\\\"}}) + "'";
  };
  std::string script = "complete -c vkreel -f";
  for (const Subcommand& command : commands) {
    script += fmt::format("\ncomplete -c vkreel -n __fish_use_subcommand -a {} -d {}", command.name,
                          quoted(command.help));
    const std::string start = fmt::format(
        "\ncomplete -c vkreel -n 'contains -- \"$(commandline -opc)[2]\" {}'", command.name);
    script += command.positional ? start + completers(*command.positional).fish : "";
    for (const Parameter& option : command.options) {
      script += start;
      for (const std::string& name : option.names) {
        script += name.starts_with("--") ? " -l " + name.substr(2) : " -s " + name.substr(1);
      }
      script += option.value_kind == ValueKind::Nothing ? ""
                : option.value_kind == ValueKind::File  ? " -r"
                                                        : " -x";
      script += completers(option).fish + " -d " + quoted(option.help);
    }
  }
  return script;
}

}  // namespace

std::string manual_page(const CLI::App& app) {
  std::string sections;
  for (const Subcommand& command : subcommands_of(app)) {
    sections += manual_section(command);
  }
  return fmt::format(R"(.TH VKREEL 1 "" "vkreel {}" "User Commands"
.nh
.ad l
.SH NAME
vkreel, vkreel\-view \- record a Vulkan program, replay it, and find its lifetime bugs
.SH SYNOPSIS
.B vkreel
.RB [ \-\-log\-json ]
.I COMMAND
.RI [ OPTION ]...
.RI [ ARGUMENT ]...
.SH DESCRIPTION
vkreel records a Vulkan program into a compressed trace, replays it on the same GPU or another,
and explains its lifetime bugs.
Frames count from 1 and end at a present.
Results go to stdout, and diagnostics to stderr.
With
.BR \-\-log\-json ,
each diagnostic is a line of JSON with the keys "message" and "is_error",
and each line of progress one with "call" and "calls".
Every command takes
.BR \-\-help .
.B vkreel\-view
is the program that
.B vkreel view
runs.
.SH COMMANDS
{}.SH "EXIT STATUS"
.TP
.B 0
All was checked, and all was right.
.TP
.B 1
Findings, a picture or a result that differs, or a regression.
.TP
.B 2
Bad usage or input, a trace with calls missing, or a recording that stopped early.
.TP
.B 3
A replay could not be completed, or cannot be trusted.
.PP
.B record
exits with the program's own status, unless that is 0.
.SH ENVIRONMENT
.TP
.BR VKREEL_OUTPUT ", " VKREEL_STACKS ", " VKREEL_SCREENSHOTS ", " VKREEL_WATCH_MEMORY ", " VKREEL_KEEP_ADDRESSES ", " VKREEL_KEEP_ARGUMENTS
The settings of the layer VK_LAYER_VKREEL_capture, when it is used without
.BR record .
It also reads them from vk_layer_settings.txt, which vkconfig writes.
.TP
.B NO_COLOR
Turns colour off.
.SH "SEE ALSO"
The whole manual is in share/doc/vkreel, under the prefix that vkreel is installed in.)",
                     VKREEL_VERSION, sections);
}

std::string completion_script(const CLI::App& app, const std::string& shell) {
  const auto script = shell == "bash" ? bash_script : shell == "zsh" ? zsh_script : fish_script;
  return script(subcommands_of(app));
}

}  // namespace vkreel::cli
