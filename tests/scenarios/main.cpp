// scenario NAME [ARGUMENT...] runs one. scenario --list prints a line for each of their examples,
// with tabs between the name, the driver, the exit status, "valid" or "faulty", and the arguments.
#include <algorithm>
#include <array>
#include <cstdio>

#include "tests/scenarios/scenario.h"

namespace {

void list_examples() {
  constexpr std::array kDrivers{"any", "executing", "swiftshader", "mock", "none"};
  for (const auto& [name, entry] : scenario::all()) {
    const scenario::Traits& traits = entry.traits;
    for (const scenario::Example& example : traits.examples) {
      std::printf("%s\t%s\t%d\t%s", name.c_str(), kDrivers.at(static_cast<size_t>(traits.driver)),
                  traits.status, traits.fault != nullptr ? "faulty" : "valid");
      for (const char* argument : example) {
        std::printf("\t%s", argument);
      }
      std::puts("");
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc == 2 && argv[1] == std::string_view("--list")) {
    list_examples();
    return EXIT_SUCCESS;
  }
  const auto found = argc > 1 ? scenario::all().find(argv[1]) : scenario::all().end();
  if (found == scenario::all().end()) {
    sample::fail("no such scenario; --list shows them");
  }
  const scenario::Arguments arguments(argv + 2, argv + argc);
  if (std::ranges::none_of(found->second.traits.examples, [&](const scenario::Example& example) {
        return example.size() <= arguments.size();
      })) {
    sample::fail("this scenario needs more arguments; --list has an example");
  }
  found->second.run(arguments);
  return scenario::exit_status();
}
