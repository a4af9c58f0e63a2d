#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <utility>
#include <vector>

#include "base/bytes.h"

namespace vkreel {

// An open file. Failures are thrown as Error and name the path.
class File {
 public:
  File() = default;
  File(int descriptor, std::filesystem::path path) : fd_(descriptor), path_(std::move(path)) {}
  File(File&& other) noexcept : fd_(std::exchange(other.fd_, -1)), path_(std::move(other.path_)) {}
  File& operator=(File&& other) noexcept;
  ~File() { close(); }

  static File open(const std::filesystem::path& path, int flags);

  // Returns how many bytes were read, which is fewer only at the end of the file.
  size_t read_at(uint64_t offset, std::span<std::byte> into) const;
  void write_at(uint64_t offset, Bytes bytes) const;
  struct stat status() const;
  uint64_t size() const { return static_cast<uint64_t>(status().st_size); }

  // A process holds this lock on a trace for as long as it writes to it.
  bool try_lock() const;
  bool is_locked_by_another() const;

  // Whether the path still leads to this file.
  bool is_at_path() const;

  void close();
  void forget() { fd_ = -1; }
  int descriptor() const { return fd_; }
  const std::filesystem::path& path() const { return path_; }

 private:
  int fd_ = -1;
  std::filesystem::path path_;
};

// In a program that was started with stderr closed, its messages would land in our file.
int above_standard_streams(int descriptor);

// A path that opens the descriptor's file, even if that has no name.
std::string descriptor_path(int descriptor);

// These throw Error.
std::vector<std::byte> load_file(const std::filesystem::path& path);
void make_directories(const std::filesystem::path& path);

// Growing a file past this raises SIGXFSZ, which would end the process.
uint64_t file_size_limit();

}  // namespace vkreel
