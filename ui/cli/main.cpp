#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

int main(int argc, char** argv) {
  namespace cli = vkreel::cli;
  try {
    const int status = cli::run_command_line({argv + 1, argv + argc});
    cli::flush_results();
    return status;
  } catch (const std::bad_alloc&) {
    cli::print_error("out of memory");
  } catch (const std::exception& error) {
    cli::print_error(error.what());
  }
  return cli::kExitUsage;
}
