#include "ui/cli/record_output.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/output_file.h"
#include "base/permissions.h"
#include "trace_format/container/launch.h"
#include "trace_format/container/trace.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {
namespace {

std::optional<struct stat> status_at(const std::filesystem::path& path) {
  struct stat status{};
  return lstat(path.c_str(), &status) == 0 ? std::optional(status) : std::nullopt;
}

bool is_same_version(const struct stat& one, const struct stat& other) {
  const auto key = [](const struct stat& each) {
    return std::tie(each.st_dev, each.st_ino, each.st_size, each.st_mtim.tv_sec,
                    each.st_mtim.tv_nsec);
  };
  return key(one) == key(other);
}

bool has_submit(const trace::Trace& trace) {
  return trace.has_call_to([](api::Command command) {
    const api::Command canonical = api::describe(command).canonical;
    return canonical == api::Command::vkQueueSubmit || canonical == api::Command::vkQueueSubmit2;
  });
}

// The higher, the more likely the trace is the game's. A game presents, and makes more calls than
// its launcher's window. A probe neither submits nor allocates memory, whereas even a game that
// crashes while it loads has allocated some.
std::tuple<uint64_t, bool, bool> game_rank(const std::filesystem::path& path) {
  const trace::Trace trace(path, trace::Verify::Nothing);
  const auto allocates = [](api::Command each) { return each == api::Command::vkAllocateMemory; };
  return {trace.totals().frames > 0 ? trace.totals().calls : 0, has_submit(trace),
          trace.has_call_to(allocates)};
}

}  // namespace

bool has_submitted(const std::filesystem::path& trace) {
  return has_submit(trace::Trace(trace, trace::Verify::Nothing));
}

bool is_being_recorded(const std::filesystem::path& path) {
  return File(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK), path).is_locked_by_another();
}

RecordOutput::RecordOutput(std::filesystem::path path, uint64_t launch)
    : path_(std::move(path)),
      launch_(launch),
      is_owner_(!trace::is_reserved(path_) && !is_being_recorded(path_)),
      reservation_(path_, launch, is_owner_),
      old_file_(status_at(path_)) {}

RecordOutput RecordOutput::at(const std::filesystem::path& named, uint64_t launch) {
  require_own_kind(named, FileKind::Trace);
  const std::filesystem::path path = trace::resolve_output(named);
  const File directory = trace::lock_directory_of(path);
  return {path, launch};
}

RecordOutput RecordOutput::at_free_name(const std::filesystem::path& wanted, uint64_t launch) {
  const std::filesystem::path first = "." / wanted;
  const File directory = trace::lock_directory_of(first);
  const std::filesystem::path name = trace::free_path(first).filename();
  RecordOutput output(trace::resolve_output(name), launch);
  if (name != wanted) {
    print_note(wanted.string() + " is taken; recording to " + name.string());
  }
  return output;
}

void RecordOutput::use_private_folder() {
  std::string name = path_.string() + ".XXXXXX";
  if (mkdtemp(name.data()) == nullptr) {
    throw system_error("cannot create a folder beside " + path_.string());
  }
  private_folder_.reset(new std::filesystem::path(name), [](const std::filesystem::path* folder) {
    rmdir(folder->c_str());
    delete folder;
  });
}

std::filesystem::path RecordOutput::path_for_layer() const {
  return private_folder_ ? *private_folder_ / path_.filename() : path_;
}

void RecordOutput::collect(std::span<std::filesystem::path> traces) const {
  if (private_folder_) {
    for (std::filesystem::path& trace : traces) {
      trace = move_beside(trace);
    }
  }
}

bool RecordOutput::place(std::span<std::filesystem::path> traces, bool are_whole) const {
  std::vector<std::tuple<uint64_t, bool, bool>> ranks;
  std::ranges::transform(traces, std::back_inserter(ranks), game_rank);
  const auto game = traces.begin() + (std::ranges::max_element(ranks) - ranks.begin());
  std::ranges::rotate(traces.begin(), game, game + 1);
  if (!is_owner_ || traces[0] == path_) {
    return true;
  }
  try {
    if (const auto holder = std::ranges::find(traces, path_); holder != traces.end()) {
      *holder = move_beside(path_);
    }
    replace_with(traces[0], are_whole);
    traces[0] = path_;
    return true;
  } catch (const Error& error) {
    print_note(std::string(error.what()) + "; the file is kept, and the new trace is " +
               traces[0].string());
    return false;
  }
}

std::filesystem::path RecordOutput::move_beside(const std::filesystem::path& from) const {
  const trace::Trace trace(from, trace::Verify::Nothing);
  const uint32_t process = trace.header() != nullptr ? trace.header()->process_id() : 0;
  const File directory = trace::lock_directory_of(path_);
  auto aside = trace::free_path(trace::path_beside(path_, std::to_string(process)));
  if (rename(from.c_str(), aside.c_str()) != 0) {
    throw system_error("cannot rename " + from.string());
  }
  return aside;
}

void RecordOutput::replace_with(const std::filesystem::path& trace, bool is_whole) const {
  const std::string problem = "will not replace " + path_.string();
  // A power cut must not take both traces.
  const File file = File::open(trace, O_RDONLY);
  sync_to_disk(file, problem);
  const File directory = trace::lock_directory_of(path_);
  if (const std::optional<struct stat> now = status_at(path_)) {
    require_own_kind(path_, FileKind::Trace);
    const bool is_empty = S_ISREG(now->st_mode) && now->st_size == 0;
    if (!is_empty && !(old_file_ && is_same_version(*old_file_, *now))) {
      throw Error(problem + ": something else wrote it while the program ran");
    }
    if (!is_empty && !is_whole) {
      throw Error(problem + ": the new recording is incomplete");
    }
    copy_permissions(File::open(path_, O_RDONLY), file);
  }
  if (rename(trace.c_str(), path_.c_str()) != 0) {
    throw system_error("cannot replace " + path_.string());
  }
}

}  // namespace vkreel::cli
