#include "capture_layer/output_file.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/permissions.h"
#include "trace_format/container/launch.h"
#include "trace_format/container/reservation.h"

namespace vkreel::layer {

OutputFile::OutputFile(const Settings& settings) {
  // `vkreel record` has resolved the symbolic links already, and looks for the traces where they
  // led.
  const bool is_own = trace::is_owned_by(settings.output, settings.launch);
  output_ = is_own ? settings.output : trace::resolve_output(settings.output);
  directory_ = trace::lock_directory_of(output_);
  const bool is_reserved_by_another = !is_own && trace::is_reserved(output_);
  if (!is_reserved_by_another && !trace::is_taken(output_)) {
    create(output_);
  } else if (is_reserved_by_another || !take_empty_file()) {
    create(trace::free_path(trace::path_beside(output_, std::to_string(getpid()))));
    if (!is_own) {
      print_message(output_.string() +
                    (is_reserved_by_another ? " belongs to another recording" : " exists") +
                    "; recording to " + created_.string());
    }
  }
}

bool OutputFile::take_empty_file() {
  std::error_code error;
  if (!std::filesystem::is_regular_file(std::filesystem::symlink_status(output_, error)) ||
      !std::filesystem::is_empty(output_, error)) {
    return false;
  }
  file_ = File::open(output_, O_RDWR | O_NOFOLLOW);
  return !file_.is_locked_by_another();
}

// A trace that may replace an older one is private until it has the older one's permissions.
void OutputFile::create(const std::filesystem::path& path) {
  const bool may_replace = trace::is_replaceable(output_);
  if (File(open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                may_replace ? S_IRUSR | S_IWUSR : DEFFILEMODE),
           path)
          .descriptor() < 0) {
    throw system_error("cannot create " + output_.string());
  }
  created_ = path;
  try {
    file_ = File::open(path, O_RDWR | O_NOFOLLOW);
    if (may_replace) {
      copy_permissions(File::open(output_, O_RDONLY), file_);
    }
  } catch (const Error& error) {
    abandon(error.what());
  }
}

void OutputFile::abandon(std::string failure) const {
  std::error_code ignored;
  if (created_.empty()) {
    std::filesystem::resize_file(output_, 0, ignored);
  } else {
    std::filesystem::remove(created_, ignored);
    if (const size_t at = failure.find(created_.native()); at != std::string::npos) {
      failure.replace(at, created_.native().size(), output_.native());
    }
  }
  throw Error(failure);
}

}  // namespace vkreel::layer
