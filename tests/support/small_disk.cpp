// small_disk FOLDER BYTES COMMAND...: runs the command as if the folder were a disk of that size.
//
// Mounting a real one takes a privilege, and a preloaded library would miss the writes of stdio. So
// this traces the system calls that take room, in the command and all that it starts. A write is
// cut short, and then fails with ENOSPC. A process that maps more holes for writing than there is
// room for gets SIGBUS at once. Its weaknesses: statfs is not deceived, and only x86-64 programs
// are.
#include <fcntl.h>
#include <linux/audit.h>
#include <linux/falloc.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <set>
#include <vector>

namespace {

namespace fs = std::filesystem;

constexpr uint64_t kBlock = 4096;
constexpr int kBroken = 125;

void insist(bool condition, const char* what) {
  if (!condition) {
    std::perror((std::string("small_disk: ") + what).c_str());
    _exit(kBroken);
  }
}

void stop_at_calls_that_take_room() {
  std::vector<sock_filter> filter{BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, arch)),
                                  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, AUDIT_ARCH_X86_64, 1, 0),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
                                  BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr))};
  const auto add = [&](uint32_t call, uint32_t action) {
    filter.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1));
    filter.push_back(BPF_STMT(BPF_RET | BPF_K, action));
  };
  for (const uint32_t call :
       {SYS_write, SYS_pwrite64, SYS_writev, SYS_pwritev, SYS_fallocate, SYS_mmap}) {
    add(call, SECCOMP_RET_TRACE);
  }
  // These calls are made to fail, and their callers then fall back on plain writes.
  for (const uint32_t call : {SYS_copy_file_range, SYS_sendfile, SYS_splice, SYS_pwritev2}) {
    add(call, SECCOMP_RET_ERRNO | ENOSYS);
  }
  filter.push_back(BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW));
  const sock_fprog program{static_cast<uint16_t>(filter.size()), filter.data()};
  insist(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
             prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0,
         "seccomp");
}

uint64_t allocated_to(const struct stat& file) {
  return static_cast<uint64_t>(file.st_blocks) * 512;
}

// Returns the file position for a write that gives no offset.
uint64_t position_of(const fs::path& descriptor_info, const struct stat& file) {
  std::string key;
  uint64_t position = 0;
  int flags = 0;
  std::ifstream(descriptor_info) >> key >> position >> key >> std::oct >> flags;
  return (flags & O_APPEND) != 0 ? static_cast<uint64_t>(file.st_size) : position;
}

uint64_t length_of_vector(const fs::path& memory, uint64_t address, uint64_t count) {
  std::vector<iovec> parts(std::min<uint64_t>(count, UIO_MAXIOV));
  std::ifstream(memory)
      .seekg(static_cast<std::streamoff>(address))
      .read(reinterpret_cast<char*>(parts.data()),
            std::ssize(parts) * std::streamsize{sizeof(iovec)});
  uint64_t length = 0;
  for (const iovec& part : parts) {
    length += part.iov_len;
  }
  return length;
}

class Disk {
 public:
  Disk(const fs::path& folder, uint64_t size)
      : folder_(fs::canonical(folder).string() + "/"), size_(size) {}

  // The thread has stopped on its way into one of the calls.
  void meter(pid_t thread) {
    user_regs_struct call{};
    if (ptrace(PTRACE_GETREGS, thread, nullptr, &call) != 0) {
      return;
    }
    const uint64_t number = call.orig_rax;
    const bool takes_no_room =
        (number == SYS_mmap && ((call.r10 & MAP_SHARED) == 0 || (call.rdx & PROT_WRITE) == 0)) ||
        (number == SYS_fallocate && (call.rsi & FALLOC_FL_PUNCH_HOLE) != 0);
    const fs::path process = "/proc/" + std::to_string(thread);
    const std::string descriptor =
        std::to_string(static_cast<int>(number == SYS_mmap ? call.r8 : call.rdi));
    const auto file = takes_no_room ? std::nullopt : file_at(process / "fd" / descriptor);
    if (!file) {
      return;
    }
    writers_.insert(process);

    uint64_t offset = call.r10;
    uint64_t length = call.rdx;
    if (number == SYS_fallocate) {
      std::swap(offset, length);
    } else if (number == SYS_mmap) {
      offset = 0;
      length = std::min<uint64_t>(call.r9 + call.rsi, file->st_size);
    } else if (number == SYS_write || number == SYS_writev) {
      offset = position_of(process / "fdinfo" / descriptor, *file);
    }
    if (number == SYS_writev || number == SYS_pwritev) {
      length = length_of_vector(process / "mem", call.rsi, call.rdx);
    }
    // Assume that a file's allocated blocks are all at its start.
    const uint64_t limit = std::max(allocated_to(*file), offset / kBlock * kBlock) + room();
    if (length == 0 || offset + length <= limit) {
      return;
    }
    if (number == SYS_mmap) {
      kill(thread, SIGBUS);
    } else if ((number == SYS_write || number == SYS_pwrite64) && offset < limit) {
      call.rdx = limit - offset;
    } else {
      call.orig_rax = UINT64_MAX;  // The kernel skips the call.
      call.rax = static_cast<uint64_t>(-ENOSPC);
    }
    ptrace(PTRACE_SETREGS, thread, nullptr, &call);
  }

 private:
  // Returns the status of the file behind a link in /proc, if that file is on this disk.
  std::optional<struct stat> file_at(const fs::path& descriptor) const {
    std::error_code ignored;
    struct stat file{};
    const bool is_here = fs::read_symlink(descriptor, ignored).string().starts_with(folder_) &&
                         stat(descriptor.c_str(), &file) == 0 && S_ISREG(file.st_mode);
    return is_here ? std::optional(file) : std::nullopt;
  }

  uint64_t room() const {
    std::map<ino_t, uint64_t> files;
    std::error_code ignored;
    for (const auto& entry : fs::recursive_directory_iterator(folder_, ignored)) {
      if (struct stat file{}; lstat(entry.path().c_str(), &file) == 0 && S_ISREG(file.st_mode)) {
        files[file.st_ino] = allocated_to(file);
      }
    }
    // A file with no name takes room for as long as it is open.
    for (const fs::path& process : writers_) {
      for (fs::directory_iterator each(process / "fd", ignored); each != fs::directory_iterator();
           each.increment(ignored)) {
        if (const auto file = file_at(each->path())) {
          files[file->st_ino] = allocated_to(*file);
        }
      }
    }
    uint64_t left = size_;
    for (const auto& [inode, bytes] : files) {
      left -= std::min(left, bytes);
    }
    return left / kBlock * kBlock;
  }

  std::string folder_;
  uint64_t size_;
  std::set<fs::path> writers_;
};

// Returns the child's status as a shell gives it, once all that it started has ended.
int follow(pid_t child, Disk& disk) {
  int result = kBroken;
  int status = 0;
  for (pid_t thread = 0; (thread = waitpid(-1, &status, __WALL)) > 0;) {
    if (WIFSTOPPED(status)) {
      const int event = status >> 16;
      if (event == PTRACE_EVENT_SECCOMP) {
        disk.meter(thread);
      }
      ptrace(PTRACE_CONT, thread, nullptr, event == 0 ? long{WSTOPSIG(status)} : 0L);
    } else if (thread == child) {
      result = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
    }
  }
  return result;
}

}  // namespace

int main(int count, char** words) try {
  if (count < 4) {
    std::fputs("usage: small_disk FOLDER BYTES COMMAND...\n", stderr);
    return kBroken;
  }
  Disk disk(words[1], std::stoull(words[2]));
  std::array<int, 2> traced{};  // The child waits for this pipe to close.
  insist(pipe2(traced.data(), O_CLOEXEC) == 0, "pipe");
  const pid_t child = fork();
  if (child == 0) {
    close(traced[1]);
    char nothing = 0;
    insist(read(traced[0], &nothing, 1) == 0, "read");
    stop_at_calls_that_take_room();
    execvp(words[3], &words[3]);
    insist(false, words[3]);
  }
  insist(ptrace(PTRACE_SEIZE, child, nullptr,
                long{PTRACE_O_TRACESECCOMP | PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK |
                     PTRACE_O_TRACEVFORK | PTRACE_O_EXITKILL}) == 0,
         "ptrace");
  close(traced[1]);
  return follow(child, disk);
} catch (const std::exception& error) {
  std::fprintf(stderr, "small_disk: %s\n", error.what());
  return kBroken;
}
