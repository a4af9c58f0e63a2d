// Operations on a baseline's folder as a whole.
#include <fcntl.h>
#include <fnmatch.h>

#include "base/hash.h"
#include "base/output_file.h"
#include "base/permissions.h"
#include "replay/regression/baseline.h"

namespace vkreel::regression {
namespace {

namespace fs = std::filesystem;

// The search for baselines skips hidden folders.
fs::path hidden_sibling(const fs::path& folder, const char* suffix) {
  return folder.parent_path() / ("." + folder.filename().string() + suffix);
}

bool is_baseline_file(const fs::path& name) {
  return name == kBaselineFile || name == kMemoryFile || name == kThumbnailFile ||
         fnmatch("frame-[0-9]*[0-9].png", name.c_str(), 0) == 0;
}

// Fills `staged` with the candidate's files and the user's own files from `old`. Errors name the
// baseline as the user knows it, not the staged copy.
void stage_baseline(const fs::path& staged, const fs::path& candidate, const fs::path& old,
                    const fs::path& baseline) {
  const std::string failure = "cannot write " + baseline.string();
  const auto open_like = [&](const fs::path& model, const fs::path& path, int flags) {
    File file(open(path.c_str(), flags | O_CLOEXEC, DEFFILEMODE), baseline);
    if (file.descriptor() < 0) {
      throw system_error(failure);
    }
    if (fs::exists(model)) {
      copy_permissions(File::open(model, O_RDONLY), file);
    }
    return file;
  };
  fs::remove_all(staged);
  fs::create_directories(staged);
  open_like(old, staged, O_RDONLY);
  for (const fs::directory_entry& entry : fs::directory_iterator(candidate)) {
    if (const fs::path name = entry.path().filename(); is_baseline_file(name)) {
      const File file = open_like(old / name, staged / name, O_WRONLY | O_CREAT);
      file.write_at(0, load_file(entry.path()));
      sync_to_disk(file, failure);
    }
  }
  for (const fs::directory_entry& entry :
       fs::exists(old) ? fs::directory_iterator(old) : fs::directory_iterator()) {
    if (const fs::path name = entry.path().filename(); !is_baseline_file(name)) {
      fs::copy(entry, staged / name, fs::copy_options::recursive | fs::copy_options::copy_symlinks);
    }
  }
}

}  // namespace

void replace_baseline(const fs::path& baseline, const fs::path& candidate) {
  std::error_code ignored;
  const fs::path folder = link_target(baseline);
  const fs::path staged = hidden_sibling(folder, ".new");
  const fs::path retired = hidden_sibling(folder, ".old");
  try {
    stage_baseline(staged, candidate, folder, baseline);
    if (!fs::exists(folder)) {
      fs::rename(staged, folder);
    } else if (renameat2(AT_FDCWD, staged.c_str(), AT_FDCWD, folder.c_str(), RENAME_EXCHANGE) !=
               0) {
      fs::remove_all(retired);
      fs::rename(folder, retired);
      fs::rename(staged, folder);
    }
  } catch (const std::exception& error) {
    fs::remove_all(staged, ignored);
    recover_baseline(folder);
    const auto* system = dynamic_cast<const fs::filesystem_error*>(&error);
    throw system != nullptr
        ? system_error("cannot write " + baseline.string(), system->code().value())
        : Error(error.what());
  }
  fs::remove_all(staged, ignored);
  fs::remove_all(retired, ignored);
}

void recover_baseline(const fs::path& baseline) {
  const fs::path folder = link_target(baseline);
  if (std::error_code ignored; !fs::exists(folder, ignored)) {
    fs::rename(hidden_sibling(folder, ".old"), folder, ignored);
  }
}

uint64_t hash_of_baseline(const fs::path& baseline) {
  uint64_t hash = 0;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(baseline, ignored)) {
    if (const fs::path name = entry.path().filename(); is_baseline_file(name)) {
      std::vector<std::byte> bytes = load_file(entry.path());
      // Git may change the line ends of a checkout.
      if (name == kBaselineFile) {
        std::erase(bytes, std::byte{'\r'});
      }
      hash += hash_of(bytes, hash_of(text_bytes(name.string())));
    }
  }
  return hash;
}

}  // namespace vkreel::regression
