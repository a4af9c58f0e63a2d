#include "replay/lifetime/fingerprint.h"

#include <fmt/format.h>

#include <ranges>

#include "trace_format/support/hash.h"
#include "trace_format/support/text.h"

namespace vkreel::lifetime {
namespace {

// Further out, a stack says more about the thread that happened to do the work.
constexpr size_t kTellingAddresses = 8;
constexpr size_t kInnerAddresses = 4;
constexpr size_t kTellingFunctions = 3;

std::string digest_of(std::string_view text) {
  return text.empty() ? "" : hash_text(hash_of(std::as_bytes(std::span(text))));
}

// Engines put counters, addresses and hashes into names.
std::string without_numbers(std::string_view name) {
  constexpr std::string_view kDigits = "0123456789";
  constexpr size_t kShortestHash = 6;
  std::string general;
  while (!name.empty()) {
    const size_t prefix = name.starts_with("0x") ? 2 : 0;
    const size_t hexadecimal =
        std::min(name.find_first_not_of("0123456789abcdefABCDEF", prefix), name.size());
    const bool is_hash =
        prefix != 0 || (hexadecimal >= kShortestHash && name.find_first_of(kDigits) < hexadecimal);
    const size_t length =
        is_hash ? hexadecimal : std::min(name.find_first_not_of(kDigits), name.size());
    general += length > 0 ? '#' : name[0];
    name.remove_prefix(std::max<size_t>(length, 1));
  }
  return printable(general);
}

// Routine findings are folded across all objects and places, and any of those may come first.
Traits plain_traits(const Finding& finding) {
  std::string fault =
      fmt::format("{} {} {} {}", name_of(finding.severity), name_of(finding.kind),
                  api::name_of(finding.object.type), api::describe(finding.at.command).name);
  for (const std::string& more : {finding.vuid, finding.detail}) {
    fault += more.empty() ? "" : " " + printable(more);
  }
  return {fault, is_routine(finding.doubt) ? "" : without_numbers(finding.object.name)};
}

std::string innermost_functions(const Site& site, Symbols& symbols) {
  std::string names;
  for (const Symbol& symbol : symbols.stack(site.stack) | std::views::take(kTellingFunctions)) {
    if (!symbol.function.empty()) {
      names += (names.empty() ? "" : " < ") + printable(symbol.function);
    }
  }
  return names;
}

bool is_same_build(const Traits& left, const Traits& right) {
  return !left.build.empty() && left.build == right.build;
}

// Which callers reach a fault that happens all the time varies from run to run.
bool is_another_way_to(const Traits& repeated, const Traits& other) {
  return repeated.repeats && repeated.fault == other.fault && repeated.name == other.name &&
         is_same_build(repeated, other) && repeated.inner_code == other.inner_code;
}

bool is_same_place(const Traits& known, const Traits& found) {
  return known.code == found.code || (!is_same_build(known, found) && !known.functions.empty() &&
                                      known.functions == found.functions);
}

bool is_other_place(const Traits& known, const Traits& found) {
  const bool can_tell =
      is_same_build(known, found) || (!known.functions.empty() && !found.functions.empty());
  return can_tell && !is_same_place(known, found);
}

// The surest first. Each is for two findings of one fault.
constexpr std::array<bool (*)(const Traits&, const Traits&), 4> kLikenesses{
    [](const Traits& known, const Traits& found) {
      return known.name == found.name && known.code == found.code;
    },
    [](const Traits& known, const Traits& found) {
      return known.name == found.name && is_same_place(known, found);
    },
    // A place that mishandles many objects need not begin with the same one.
    [](const Traits& known, const Traits& found) {
      return known.repeats && is_same_place(known, found);
    },
    // A name outlives moving and renaming the code.
    [](const Traits& known, const Traits& found) {
      return known.name == found.name && (!known.name.empty() || !is_other_place(known, found));
    }};

}  // namespace

std::string Traits::fingerprint() const { return digest_of(fault + '\n' + name); }

std::string fingerprint_of(const Finding& finding) { return plain_traits(finding).fingerprint(); }

Traits traits_of(const Finding& finding, const trace::Facts& facts, Symbols& symbols) {
  Traits traits = plain_traits(finding);
  if (is_routine(finding.doubt)) {
    return traits;
  }
  std::set<std::string> builds;
  std::string places;
  std::string inner_places;
  for (const Site& site : {finding.at, finding.destroyed, finding.created}) {
    if (const std::string names = innermost_functions(site, symbols); !names.empty()) {
      traits.functions += (traits.functions.empty() ? "" : "; ") + names;
    }
    const fb::Stack* stack = trace::find(facts.stacks, site.stack);
    const auto frames = trace::view(stack != nullptr ? stack->frames() : nullptr);
    for (size_t i = 0; i < std::min(frames.size(), kTellingAddresses); ++i) {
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
  // Without a build id, a module may be any build.
  traits.build = builds.contains("") ? "" : digest_of(fmt::to_string(fmt::join(builds, "")));
  traits.code = digest_of(places);
  traits.inner_code = digest_of(inner_places);
  traits.repeats = finding.count > 1;
  return traits;
}

Recognition recognise(std::span<const Traits> known, std::span<const Traits> found) {
  std::map<std::string_view, std::vector<size_t>> free_by_fault;
  for (size_t i = 0; i < known.size(); ++i) {
    free_by_fault[known[i].fault].push_back(i);
  }
  const auto identity = [](const Traits& traits) {
    return std::tie(traits.fault, traits.name, traits.code);
  };
  std::set<decltype(identity(found[0]))> settled;
  Recognition result{{}, std::vector(known.size(), true)};
  for (const auto is_like : kLikenesses) {
    for (const Traits& each : found) {
      std::vector<size_t>& free = free_by_fault[each.fault];
      const auto match =
          settled.contains(identity(each))
              ? free.end()
              : std::ranges::find_if(free, [&](size_t i) { return is_like(known[i], each); });
      if (match != free.end()) {
        settled.insert(identity(each));
        result.is_fixed[*match] = false;
        free.erase(match);
      }
    }
  }
  for (const Traits& each : found) {
    result.is_known.push_back(settled.contains(identity(each)) ||
                              std::ranges::any_of(known, [&](const Traits& old) {
                                return is_another_way_to(old, each);
                              }));
  }
  for (size_t i = 0; i < known.size(); ++i) {
    result.is_fixed[i] = result.is_fixed[i] && std::ranges::none_of(found, [&](const Traits& each) {
                           return is_another_way_to(each, known[i]);
                         });
  }
  return result;
}

}  // namespace vkreel::lifetime
