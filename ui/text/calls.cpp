#include "ui/text/calls.h"

#include <fmt/format.h>

namespace vkreel::ui {
namespace {

bool is_bare_word(std::string_view text) {
  const auto in_word = [](unsigned char each) {
    return std::isalnum(each) != 0 || each == '_' || each == '|';
  };
  return (text.starts_with("VK_") || text.starts_with('0')) && std::ranges::all_of(text, in_word);
}

void append_value(std::string& out, const Json& value);

// The sType is shown only in a pNext chain: elsewhere the command implies it.
void append_members(std::string& out, const Json& members, bool is_link) {
  const char* separator = "";
  for (const auto& [name, value] : members.items()) {
    if ((name == "sType" && !is_link) || (name == "pNext" && value.is_null())) {
      continue;
    }
    out += std::exchange(separator, ", ") + name + "=";
    if (name != "pNext") {
      append_value(out, value);
      continue;
    }
    for (const Json& link : value) {
      out += &link == &value.front() ? "{" : " -> {";
      append_members(out, link, true);
      out += '}';
    }
  }
}

void append_value(std::string& out, const Json& value) {
  if (value.is_array()) {
    out += '[';
    for (const Json& element : value) {
      out += &element == &value.front() ? "" : ", ";
      append_value(out, element);
    }
    out += ']';
  } else if (is_handle(value)) {
    out += value["type"].get<std::string>() + (value["id"].is_null()
                                                   ? "(unknown " + value.value("handle", "") + ")"
                                                   : "#" + value["id"].dump());
  } else if (value.is_object()) {
    out += '{';
    append_members(out, value, false);
    out += '}';
  } else if (value.is_string()) {
    const auto& text = value.get_ref<const std::string&>();
    out += is_bare_word(text) ? text : "\"" + text + "\"";
  } else {
    out += value.dump();
  }
}

}  // namespace

bool is_handle(const Json& value) {
  return value.contains("id") && value.contains("type") && !value.contains("sType");
}

std::string value_text(const Json& value) {
  std::string text;
  append_value(text, value);
  return text;
}

std::string arguments_text(const Json& arguments) {
  std::string text = arguments.is_null() ? "..." : "";
  append_members(text, arguments, false);
  return text;
}

std::string unfinished_text(const trace::UnfinishedCall& call) {
  return fmt::format("{} (call {}, thread {}) never returned", api::describe(call.command).name,
                     call.call, call.thread);
}

}  // namespace vkreel::ui
