#include "replay/lifetime/report/fingerprint.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <ranges>

#include "base/hash.h"
#include "base/text.h"

namespace vkreel::lifetime {
namespace {

// Only inner frames are compared. Outer ones depend on which thread happened to do the work.
constexpr size_t kComparedAddresses = 8;
constexpr size_t kInnerAddresses = 4;
constexpr size_t kComparedFunctions = 3;

std::string digest_of(std::string_view text) {
  return text.empty() ? "" : hash_text(hash_of(text_bytes(text)));
}

// Engines put counters, addresses and hashes into names.
std::string without_numbers(std::string_view name) {
  constexpr std::string_view kDigits = "0123456789";
  const auto is_in_word = [](unsigned char letter) { return std::isalnum(letter) != 0; };
  std::string general;
  while (!name.empty()) {
    const std::string_view word(
        name.begin(), std::max(std::ranges::find_if_not(name, is_in_word), name.begin() + 1));
    name.remove_prefix(word.size());
    const bool is_number =
        word.find_first_of(kDigits) != std::string_view::npos &&
        word.find_first_not_of("0123456789abcdefABCDEF", word.starts_with("0x") ? 2 : 0) ==
            std::string_view::npos;
    for (const char letter : is_number ? "0" : word) {
      if (kDigits.find(letter) == std::string_view::npos) {
        general += letter;
      } else if (!general.ends_with('#')) {
        general += '#';
      }
    }
  }
  return printable(general);
}

// A routine finding's name is left out: it folds many objects, and any of them may come first.
FindingIdentity identity_without_stacks(const Finding& finding) {
  std::string fault =
      fmt::format("{} {} {} {}", name_of(finding.severity), name_of(finding.kind),
                  api::name_of(finding.object.type), api::describe(finding.at.command).name);
  for (const std::string& more : {finding.vuid, finding.detail}) {
    fault += more.empty() ? "" : " " + printable(more);
  }
  return {fault, is_routine(finding.warning_reason) ? "" : without_numbers(finding.object.name)};
}

std::string innermost_functions(const CallSite& site, Symbols& symbols) {
  std::string names;
  for (const Symbol& symbol : symbols.stack(site.stack) | std::views::take(kComparedFunctions)) {
    if (!symbol.function.empty()) {
      names += (names.empty() ? "" : " < ") + printable(symbol.function);
    }
  }
  return names;
}

bool is_same_build(const FindingIdentity& left, const FindingIdentity& right) {
  return !left.build.empty() && left.build == right.build;
}

// If a bug happens all the time, the callers that reach it vary from run to run.
bool is_same_bug_from_other_caller(const FindingIdentity& repeated, const FindingIdentity& other) {
  return repeated.count > 1 && repeated.fault == other.fault && repeated.name == other.name &&
         is_same_build(repeated, other) && repeated.inner_code == other.inner_code;
}

bool is_same_place(const FindingIdentity& known, const FindingIdentity& found) {
  return known.code == found.code || (!is_same_build(known, found) && !known.functions.empty() &&
                                      known.functions == found.functions);
}

bool is_other_place(const FindingIdentity& known, const FindingIdentity& found) {
  const bool can_tell =
      is_same_build(known, found) || (!known.functions.empty() && !found.functions.empty());
  return can_tell && !is_same_place(known, found);
}

bool has_no_new_name(const FindingIdentity& known, const FindingIdentity& found) {
  const auto is_known = [&](const std::string& name) {
    return name.empty() || name == known.name || known.other_names.contains(name);
  };
  return !found.code.empty() ||
         (is_known(found.name) && std::ranges::all_of(found.other_names, is_known));
}

// Tests for whether two findings with the same `fault` are the same bug, the most reliable first.
constexpr std::array<bool (*)(const FindingIdentity&, const FindingIdentity&), 5> kMatchers{
    [](const FindingIdentity& known, const FindingIdentity& found) {
      return known.name == found.name && known.code == found.code;
    },
    [](const FindingIdentity& known, const FindingIdentity& found) {
      return known.name == found.name && is_same_place(known, found);
    },
    // Code that mishandles many objects may hit a different one first.
    [](const FindingIdentity& known, const FindingIdentity& found) {
      return known.count > 1 && is_same_place(known, found);
    },
    // An object's name identifies the bug even if the code has moved, unless the name is numbered.
    [](const FindingIdentity& known, const FindingIdentity& found) {
      const bool is_unique = !known.name.empty() && known.name.find('#') == std::string::npos;
      const bool may_have_moved =
          !is_same_build(known, found) || known.inner_code == found.inner_code;
      return known.name == found.name &&
             ((is_unique && may_have_moved) || !is_other_place(known, found));
    },
    // The object has been given a name, or has lost it.
    [](const FindingIdentity& known, const FindingIdentity& found) {
      return (known.name.empty() || found.name.empty()) && !found.code.empty() &&
             is_same_place(known, found);
    }};

}  // namespace

std::string FindingIdentity::fingerprint() const { return digest_of(fault + '\n' + name); }

std::string fingerprint_of(const Finding& finding) {
  return identity_without_stacks(finding).fingerprint();
}

FindingIdentity identity_of(const Finding& finding, const trace::Facts& facts, Symbols& symbols) {
  FindingIdentity described = identity_without_stacks(finding);
  described.count = finding.count;
  if (is_routine(finding.warning_reason)) {
    return described;
  }
  std::set<std::string> builds;
  std::string places;
  std::string inner_places;
  // For a leak, the stack of the call that destroys the device is irrelevant.
  const CallSite at = finding.kind == FindingKind::Leak ? CallSite() : finding.at;
  for (const CallSite& site : {at, finding.destroyed, finding.created}) {
    if (const std::string names = innermost_functions(site, symbols); !names.empty()) {
      described.functions += (described.functions.empty() ? "" : "; ") + names;
    }
    const fb::Stack* stack = trace::find(facts.stacks, site.stack);
    const auto frames = trace::view(stack != nullptr ? stack->frames() : nullptr);
    for (size_t i = 0; i < std::min(frames.size(), kComparedAddresses); ++i) {
      const fb::Module* module = trace::find(facts.modules, frames[i].module_id());
      if (module == nullptr) {
        continue;
      }
      const std::string place = hex(frames[i].address() - module->load_bias());
      places += place;
      if (i < kInnerAddresses) {
        inner_places += place;
        builds.insert(hex_digits(trace::view(module->build_id())));
      }
    }
  }
  // If a module has no build id, two builds cannot be told apart.
  described.build = builds.contains("") ? "" : digest_of(fmt::to_string(fmt::join(builds, "")));
  described.code = digest_of(places);
  described.inner_code = digest_of(inner_places);
  if (places.empty()) {
    std::ranges::transform(finding.other_names,
                           std::inserter(described.other_names, described.other_names.end()),
                           without_numbers);
  }
  return described;
}

FindingMatches match_findings(std::span<const FindingIdentity> known,
                              std::span<const FindingIdentity> found) {
  std::map<std::string_view, std::vector<size_t>> unmatched_by_fault;
  for (size_t i = 0; i < known.size(); ++i) {
    unmatched_by_fault[known[i].fault].push_back(i);
  }
  const auto identity = [](const FindingIdentity& described) {
    return std::tie(described.fault, described.name, described.code);
  };
  std::map<decltype(identity(found[0])), const FindingIdentity*> matched;
  FindingMatches result{{}, std::vector(known.size(), true)};
  for (const auto matches : kMatchers) {
    for (const FindingIdentity& each : found) {
      std::vector<size_t>& unmatched = unmatched_by_fault[each.fault];
      const auto match = matched.contains(identity(each))
                             ? unmatched.end()
                             : std::ranges::find_if(unmatched, [&](size_t i) {
                                 return matches(known[i], each) && has_no_new_name(known[i], each);
                               });
      if (match != unmatched.end()) {
        matched.emplace(identity(each), &known[*match]);
        result.is_fixed[*match] = false;
        unmatched.erase(match);
      }
    }
  }
  for (const FindingIdentity& each : found) {
    const auto match = matched.find(identity(each));
    const auto from_other_caller = std::ranges::find_if(known, [&](const FindingIdentity& old) {
      return is_same_bug_from_other_caller(old, each);
    });
    result.matches.push_back(match != matched.end()             ? match->second
                             : from_other_caller != known.end() ? &*from_other_caller
                                                                : nullptr);
  }
  for (size_t i = 0; i < known.size(); ++i) {
    result.is_fixed[i] =
        result.is_fixed[i] && std::ranges::none_of(found, [&](const FindingIdentity& each) {
          return is_same_bug_from_other_caller(each, known[i]);
        });
  }
  return result;
}

}  // namespace vkreel::lifetime
