#include "tests/harness/harness.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

namespace vkreel::test {
namespace {

pid_t start(Words command, const Variables& variables, const std::function<void()>& prepare) {
  const pid_t child = fork();
  if (child != 0) {
    return child;
  }
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  const rlimit no_core_dumps{};
  setrlimit(RLIMIT_CORE, &no_core_dumps);
  prepare();
  clearenv();
  for (const auto& [name, value] : variables) {
    setenv(name.c_str(), value.c_str(), 1);
  }
  std::vector<char*> words(command.size() + 1);
  std::ranges::transform(command, words.begin(), [](std::string& word) { return word.data(); });
  execvp(words[0], words.data());
  std::perror(words[0]);
  _exit(127);
}

}  // namespace

void PrintTo(const Result& result, std::ostream* stream) {
  *stream << "status " << result.status << "\nstdout:\n"
          << result.out.substr(0, 4000) << "\nstderr:\n"
          << result.err.substr(0, 4000);
}

Words operator+(Words left, const Words& right) {
  left.insert(left.end(), right.begin(), right.end());
  return left;
}

Words lines_of(const std::string& text) {
  Words lines;
  std::istringstream in(text);
  for (std::string line; std::getline(in, line);) {
    lines.push_back(line);
  }
  return lines;
}

Json verdicts(Json findings) {
  for (Json& finding : findings) {
    finding.erase("still_running");
  }
  return findings;
}

size_t occurrences(const std::string& text, const std::string& part) {
  size_t count = 0;
  for (size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) {
    ++count;
  }
  return count;
}

std::set<std::string> validation_errors(const Result& result) {
  const std::string marker = "Validation Error: [ ";
  std::set<std::string> ids;
  for (const std::string& line : lines_of(result.out + result.err)) {
    if (const size_t at = line.find(marker); at != std::string::npos) {
      const std::string rest = line.substr(at + marker.size());
      ids.insert(rest.substr(0, rest.find(' ')));
    }
  }
  return ids;
}

Variables on(const std::string& gpu, Variables more) {
  const bool is_disguise = gpu != "lavapipe" && gpu != "swiftshader";
  const std::string tests = VKREEL_BUILD_DIR "/tests/";
  more.insert({{"VK_ICD_FILENAMES", gpu == "swiftshader" ? VKREEL_SWIFTSHADER : VKREEL_LAVAPIPE},
               {"VK_LAYER_PATH", tests + "validation.json:" + tests + "disguise.json"},
               {"VK_INSTANCE_LAYERS", std::string("VK_LAYER_KHRONOS_validation") +
                                          (is_disguise ? ":VK_LAYER_VKREEL_disguise" : "")},
               {"DISGUISE", gpu}});
  return more;
}

EndToEnd::EndToEnd()
    : variables_{{"PATH", std::getenv("PATH")},
                 {"HOME", directory_.path()},
                 {"XDG_RUNTIME_DIR", directory_.path()},
                 {"VK_ICD_FILENAMES", VKREEL_LAVAPIPE}} {}

void EndToEnd::TearDown() { notes_.save(); }

EndToEnd::~EndToEnd() {
  if (display_server_ != 0) {
    kill(display_server_, SIGTERM);
    waitpid(display_server_, nullptr, 0);
  }
}

void EndToEnd::use_mock_driver() {
  variables_["VK_ICD_FILENAMES"] = VKREEL_BUILD_DIR "/tests/mock_driver.json";
  // The mock driver maps newly allocated heap memory each time, whose stale bytes would count as
  // device results. These tunables zero that memory.
  variables_["GLIBC_TUNABLES"] = "glibc.malloc.perturb=255:glibc.malloc.tcache_count=0";
}
void EndToEnd::use_swiftshader() { variables_["VK_ICD_FILENAMES"] = VKREEL_SWIFTSHADER; }

void EndToEnd::use_test_layer() {
  variables_["VK_ADD_LAYER_PATH"] = VKREEL_BUILD_DIR "/tests/test_layer.json";
  variables_["VK_INSTANCE_LAYERS"] = "VK_LAYER_VKREEL_test";
}

void EndToEnd::start_display(const std::string& size) {
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  display_server_ = start({"Xvfb", "-displayfd", std::to_string(ends[1]), "-screen", "0",
                           size + "x24", "-noreset", "-nolisten", "tcp"},
                          variables_, [] {});
  close(ends[1]);
  std::string number;
  for (char digit = 0; read(ends[0], &digit, 1) == 1 && digit != '\n';) {
    number += digit;
  }
  close(ends[0]);
  ASSERT_FALSE(number.empty()) << "Xvfb did not start";
  variables_["DISPLAY"] = ":" + number;
}

Variables EndToEnd::layer_variables(const std::string& output) const {
  const auto before = [&](const std::string& first, const char* name) {
    return variables_.contains(name) ? first + ":" + variables_.at(name) : first;
  };
  return {{"VK_ADD_LAYER_PATH",
           before(VKREEL_BUILD_DIR "/share/vulkan/explicit_layer.d", "VK_ADD_LAYER_PATH")},
          {"VK_INSTANCE_LAYERS", before("VK_LAYER_VKREEL_capture", "VK_INSTANCE_LAYERS")},
          {"VKREEL_OUTPUT", output}};
}

Words EndToEnd::on_small_disk(uint64_t bytes) const {
  std::filesystem::create_directory(directory_ / "disk");
  return {VKREEL_BUILD_DIR "/bin/small_disk", directory_ / "disk", std::to_string(bytes)};
}

Result EndToEnd::run(const Words& command, const Variables& extra) const {
  Variables variables = extra;
  variables.insert(variables_.begin(), variables_.end());
  const TemporaryDirectory captured;
  notes_.before_run();
  const pid_t child = start(command, variables, [&] {
    std::filesystem::current_path(directory_.path());
    dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
    dup2(creat((captured / "out").c_str(), 0600), STDOUT_FILENO);
    dup2(creat((captured / "err").c_str(), 0600), STDERR_FILENO);
  });
  int status = 0;
  waitpid(child, &status, 0);
  status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
  notes_.after_run(command, variables, status);
  return {status, read_file(captured / "out"), read_file(captured / "err")};
}

Result EndToEnd::record(const Words& program, const Words& options, const Variables& extra) const {
  return vkreel(Words{"record", "-o", kTrace} + options + Words{"--"} + program, extra);
}

Json EndToEnd::info(const std::string& trace) const {
  const Result result = vkreel({"info", "--json", trace});
  EXPECT_THAT(result, ExitsWith(0));
  return result.json();
}

std::string EndToEnd::dump_text(const Words& options, const std::string& trace) const {
  const Result result = vkreel(Words{"dump", trace} + options);
  EXPECT_THAT(result, ExitsWith(0));
  return result.out;
}

std::vector<Json> EndToEnd::dump(const Words& options, const std::string& trace) const {
  std::vector<Json> calls;
  for (const std::string& line : lines_of(dump_text(Words{"--json"} + options, trace))) {
    calls.push_back(Json::parse(line));
  }
  return calls;
}

Json EndToEnd::findings(const std::string& trace) const {
  const Result result = vkreel({"check", "--json", trace});
  const Json found = result.json()["findings"];
  // A null would be mistaken for an empty list of findings.
  EXPECT_TRUE(found.is_array()) << testing::PrintToString(result);
  return found;
}

Json EndToEnd::replay_exiting(int status, const Words& options, const Variables& extra) const {
  Variables without_display = extra;
  without_display["DISPLAY"] = "";
  const Result result = vkreel(Words{"replay", "--json", kTrace} + options, without_display);
  EXPECT_THAT(result, ExitsWith(status));
  return result.json();
}

Words EndToEnd::traces() const {
  Words names;
  for (const auto& entry : std::filesystem::directory_iterator(directory_.path())) {
    if (entry.path().string().ends_with(".vkreel")) {
      names.push_back(entry.path().filename());
    }
  }
  std::ranges::sort(names);
  return names;
}

}  // namespace vkreel::test
