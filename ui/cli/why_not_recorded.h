#pragma once

#include <string>
#include <vector>

namespace vkreel::cli {

// What in the user's setup can keep the layer from every program, each as a sentence with its cure.
std::vector<std::string> obstacles_in_setup();

// Why the command left no trace: the causes that can be seen, or else the usual ones.
std::vector<std::string> why_not_recorded(const std::vector<std::string>& command);

}  // namespace vkreel::cli
