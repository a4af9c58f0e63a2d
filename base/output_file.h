// Writing a file without harm to what the user has.
#pragma once

#include "base/file.h"
#include "base/file_kind.h"

namespace vkreel {

// The path holds the old file or the whole new one, however the process ends. The new file gets
// the old one's permissions. A link is followed. A terminal or a pipe is never replaced: it is
// sent the contents at the commit. Failures are thrown as Error, and name the path.
class OutputFile {
 public:
  // Refuses a path that holds a write-protected file, or one of another kind.
  OutputFile(std::filesystem::path path, FileKind kind);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  const File& file() const { return file_; }

  // If it replaces a file, the new contents are synced to the disk first.
  void commit();

  // For a caller that cannot wait for a sync, and whose old file was not synced either.
  void commit_unsynced();

 private:
  void create(mode_t mode);

  std::filesystem::path target_;     // Where the links lead.
  std::filesystem::path temporary_;  // Empty while the file has no name.
  File file_;
  bool is_stream_ = false;
  bool replaces_ = false;
};

// Whether the regular file is empty or of that kind, however damaged. Throws Error.
bool holds_kind(const std::filesystem::path& path, FileKind kind);

// Throws UsageError if the path holds a regular file of another kind.
void require_own_kind(const std::filesystem::path& path, FileKind kind);

// Throws Error, with `failure` and the cause. Some file systems report a full disk only here.
void sync_to_disk(const File& file, const std::string& failure);

void save_file(const std::filesystem::path& path, FileKind kind, Bytes bytes);
void save_text(const std::filesystem::path& path, FileKind kind, std::string_view text);

// Throws Error if the option's file could not be written, or is one of the inputs. That is to be
// found out at the start, and not after an hour's work.
void require_writable(const std::string& option, const std::filesystem::path& output, FileKind kind,
                      const std::vector<std::filesystem::path>& inputs);

// Where the path leads if it is a link, even if nothing is there. Throws Error for a loop.
std::filesystem::path link_target(const std::filesystem::path& path);

}  // namespace vkreel
