#include "tests/layers/disguise/host_access.h"

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <deque>
#include <map>
#include <mutex>
#include <thread>

#include "tests/layers/disguise/disguise.h"
#include "tests/layers/disguise/pages.h"
#include "tests/layers/disguise/uncached_counts.h"

namespace vkreel::test::disguise {
namespace {

// One instruction can touch four pages, and two threads must not starve each other.
constexpr size_t kRecentPages = 8;

// Only a privileged process may handle faults from system calls, so fall back to user mode only.
int open_userfaultfd(uint64_t features) {
  auto descriptor = static_cast<int>(syscall(SYS_userfaultfd, O_CLOEXEC));
  if (descriptor < 0) {
    descriptor = static_cast<int>(syscall(SYS_userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY));
  }
  uffdio_api handshake{.api = UFFD_API, .features = features};
  return ioctl(descriptor, UFFDIO_API, &handshake) == 0 ? descriptor : -1;
}

UncachedCounts& map_counts_file() {
  const int file =
      open(std::string(variable("DISGUISE_COUNTS")).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644);
  void* counts =
      ftruncate(file, sizeof(UncachedCounts)) == 0
          ? mmap(nullptr, sizeof(UncachedCounts), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
          : MAP_FAILED;
  insist(counts != MAP_FAILED, "DISGUISE_COUNTS names a file that can be written");
  close(file);
  return *static_cast<UncachedCounts*>(counts);
}

// Keeps only the few most recent pages in the page table. So an access to any other one faults, and
// is counted; also a second pass over the same memory, and a read of what was written.
class AccessCounter {
 public:
  AccessCounter() {
    insist(faults_ >= 0, "the kernel has userfaultfd's minor faults, for DISGUISE_COUNTS");
    std::thread(&AccessCounter::serve_faults, this).detach();
  }

  void add(Range view, uint32_t type) {
    const std::scoped_lock lock(mutex_);
    types_[view.begin] = type;
    uffdio_register pages{{view.begin, view.size()},
                          UFFDIO_REGISTER_MODE_MISSING | UFFDIO_REGISTER_MODE_MINOR};
    insist(ioctl(faults_, UFFDIO_REGISTER, &pages) == 0, "the kernel reports faults in a mapping");
  }

  void remove(Range view) {
    const std::scoped_lock lock(mutex_);
    types_.erase(view.begin);
    std::erase_if(recent_, [&](uint64_t page) { return view.begin <= page && page < view.end; });
  }

  void forget_recent() {
    const std::scoped_lock lock(mutex_);
    keep_recent(0);
  }

 private:
  void keep_recent(size_t count) {
    for (; recent_.size() > count; recent_.pop_front()) {
      madvise(pointer_to(recent_.front()), kPage, MADV_DONTNEED);
    }
  }

  void serve_faults() {
    // Block signals: a handler of the program's could touch a mapping, and its fault would wait for
    // this same thread.
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    for (uffd_msg message{}; read(faults_, &message, sizeof message) == sizeof message;) {
      serve(message.arg.pagefault.address / kPage * kPage, message.arg.pagefault.flags);
    }
  }

  void serve(uint64_t page, uint64_t flags) {
    const std::scoped_lock lock(mutex_);
    uffdio_range range{page, kPage};
    uffdio_continue existing{range, UFFDIO_CONTINUE_MODE_DONTWAKE};
    uffdio_zeropage fresh{range, UFFDIO_ZEROPAGE_MODE_DONTWAKE};
    const bool is_mapped = (flags & UFFD_PAGEFAULT_FLAG_MINOR) != 0
                               ? ioctl(faults_, UFFDIO_CONTINUE, &existing) == 0
                               : ioctl(faults_, UFFDIO_ZEROPAGE, &fresh) == 0;
    // If another thread or the device has mapped the page first, the access is simply retried.
    if (const auto after = types_.upper_bound(page); is_mapped && after != types_.begin()) {
      auto& bytes = (flags & UFFD_PAGEFAULT_FLAG_WRITE) != 0 ? counts_.written : counts_.read;
      std::atomic_ref(bytes[std::prev(after)->second]) += kPage;
      recent_.push_back(page);
      keep_recent(kRecentPages);
    }
    ioctl(faults_, UFFDIO_WAKE, &range);
  }

  const int faults_ = open_userfaultfd(UFFD_FEATURE_MISSING_SHMEM | UFFD_FEATURE_MINOR_SHMEM);
  UncachedCounts& counts_ = map_counts_file();
  std::mutex mutex_;
  std::map<uint64_t, uint32_t> types_;  // By each view's first address.
  std::deque<uint64_t> recent_;
};

// Null unless counts are wanted.
AccessCounter* access_counter() {
  static auto* const counter = variable("DISGUISE_COUNTS").empty() ? nullptr : new AccessCounter;
  return counter;
}

}  // namespace

// If this fails, the kernel cannot watch writes for the capture layer either.
void make_unwatchable(Range addresses) {
  static const int owner = open_userfaultfd(0);
  const Range whole{round_up(addresses.begin, kPage), addresses.end / kPage * kPage};
  uffdio_register pages{{whole.begin, whole.size()}, UFFDIO_REGISTER_MODE_WP};
  ioctl(owner, UFFDIO_REGISTER, &pages);
}

bool is_counted(uint32_t memory_type) {
  return access_counter() != nullptr && !type_has(memory_type, VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
}

void start_counting(Range addresses, uint32_t memory_type) {
  access_counter()->add(addresses, memory_type);
}

void stop_counting(Range addresses) {
  if (AccessCounter* counter = access_counter()) {
    counter->remove(addresses);
  }
}

void forget_recent_pages() {
  if (AccessCounter* counter = access_counter()) {
    counter->forget_recent();
  }
}

}  // namespace vkreel::test::disguise
