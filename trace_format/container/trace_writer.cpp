#include "trace_format/container/trace_writer.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <csignal>

#include "base/blocked_signals.h"
#include "trace_format/api/description.h"
#include "trace_format/container/reservation.h"
#include "trace_format/container/seal.h"

namespace vkreel::trace {
namespace {

constexpr uint32_t kFewestPages = 12;
constexpr uint32_t kPagesPerWakeUp = 16;
constexpr size_t kPagesPrepared = 128;

// A copy-on-write file system could run out of room for a page that is already mapped, and that
// would be a SIGBUS in the game.
void ask_for_writes_in_place(const File& file) {
  int flags = 0;
  if (ioctl(file.descriptor(), FS_IOC_GETFLAGS, &flags) == 0) {
    flags |= FS_NOCOW_FL;
    ioctl(file.descriptor(), FS_IOC_SETFLAGS, &flags);
  }
}

int reserve(const File& file, uint64_t size) {
  int error = size > file_size_limit() ? EFBIG : EINTR;
  while (error == EINTR) {
    error = posix_fallocate(file.descriptor(), 0, static_cast<off_t>(size));
  }
  return error;
}

// While it lives, this thread runs no signal handler and cannot be cancelled.
class Uninterrupted {
 public:
  Uninterrupted() { pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state_); }
  Uninterrupted(const Uninterrupted&) = delete;
  Uninterrupted& operator=(const Uninterrupted&) = delete;
  ~Uninterrupted() { pthread_setcancelstate(cancel_state_, nullptr); }

 private:
  BlockedSignals signals_;
  int cancel_state_ = 0;
};

// The program's signals must go to the program's threads.
template <typename Function>
std::thread start_without_signals(Function function) {
  const BlockedSignals inherited;
  return std::thread(function);
}

}  // namespace

std::string command_names() {
  std::string names;
  for (const api::CommandInfo& command : api::commands) {
    names.append(command.name).push_back('\n');
  }
  return names;
}

TraceWriter::TraceWriter(File file, const ProgramInfo& program, FailureHandler on_failure,
                         SpoolSize size)
    : file_(std::move(file)), identity_(file_.status()), on_failure_(std::move(on_failure)) {
  lock_patiently(file_);
  ask_for_writes_in_place(file_);
  write_header(program);
  map_spool(size);
  merger_ = std::make_unique<Merger>(spool_, std::span<const fb::Chunk* const>(),
                                     [this](const RawChunk& chunk) { write_chunk(chunk); });
}

TraceWriter::~TraceWriter() {
  join();
  munmap(mapping_.data(), mapping_.size());
}

void TraceWriter::write_header(const ProgramInfo& program) {
  Builder out;
  const auto header = fb::CreateHeader(
      out, out.CreateString(VKREEL_VERSION), out.CreateString(api::kRegistryVersion),
      out.CreateString(command_names()), out.CreateString(program.program),
      out.CreateVectorOfStrings(program.arguments), static_cast<uint32_t>(getpid()), sizeof(void*),
      program.start_time, program.launch);
  append(bytes_of(Preamble{}));
  append(BlockPacker().pack(BlockKind::Header, trace::finish(out, header), {}));
}

void TraceWriter::map_spool(SpoolSize size) {
  BlockPacker packer;
  // A nearly full disk still gets a trace, through a smaller spool.
  for (;; size = {size.slots / 4, size.pages / 4}) {
    Builder out;
    const Bytes envelope = trace::finish(out, fb::CreateSpool(out, size.slots, size.pages));
    const uint64_t payload = end_ + packer.pack_open(BlockKind::Spool, envelope, 0).size();
    const uint64_t start = payload + -payload % kSpoolAlignment;
    const uint64_t end = start + size.bytes();
    append(packer.pack_open(BlockKind::Spool, envelope, static_cast<uint32_t>(end - payload)));

    // The process may be killed while space is reserved. Until the spool is in use, a reader takes
    // it for a truncated end.
    file_.write_at(start + offsetof(SpoolState, in_use), bytes_of(uint64_t{1}));
    const int error = reserve(file_, end);
    if (error == 0) {
      map_file(static_cast<size_t>(end));
      spool_ = Spool(&mapping_[static_cast<size_t>(start)], size);
      end_ = end;
      return;
    }
    end_ -= packer.pack_open(BlockKind::Spool, envelope, 0).size();
    if (ftruncate(file_.descriptor(), static_cast<off_t>(end_)) != 0 ||
        size.pages / 4 < kFewestPages) {
      throw system_error("cannot write " + file_.path().string(), error);
    }
  }
}

void TraceWriter::map_file(size_t size) {
  void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file_.descriptor(), 0);
  if (memory == MAP_FAILED) {
    writes_through_ = true;
    memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  }
  if (memory == MAP_FAILED) {
    throw system_error("cannot record to " + file_.path().string());
  }
  mapping_ = {static_cast<std::byte*>(memory), size};
}

void TraceWriter::write_through(std::initializer_list<SpoolWrite> writes) {
  if (!writes_through_) {
    return;
  }
  // A handler that calls exit() would wait for the mutex that its own thread holds.
  const Uninterrupted uninterrupted;
  try {
    const std::scoped_lock lock(file_mutex_);
    if (writes_through_) {
      keep_file_open();
      for (const auto& [address, bytes] : writes) {
        file_.write_at(
            static_cast<uint64_t>(static_cast<const std::byte*>(address) - mapping_.data()), bytes);
      }
    }
  } catch (const std::exception& error) {
    stop(error.what());
  }
}

// Some programs close every file descriptor, so ours may now refer to one of their files.
bool TraceWriter::owns_descriptor() const {
  struct stat now{};
  return fstat(file_.descriptor(), &now) == 0 && now.st_dev == identity_.st_dev &&
         now.st_ino == identity_.st_ino;
}

void TraceWriter::keep_file_open() {
  if (owns_descriptor()) {
    return;
  }
  file_.forget();
  file_ = File::open(file_.path(), O_RDWR);
  if (!owns_descriptor()) {
    file_.close();
    throw Error(file_.path().string() + " has been replaced");
  }
  // Lock again: the closed descriptor's lock survives only while the file is mapped.
  file_.try_lock();
}

void TraceWriter::append(Bytes block) {
  const std::scoped_lock lock(file_mutex_);
  keep_file_open();
  file_.write_at(end_, block);
  end_ += block.size();
}

void TraceWriter::write_chunk(const RawChunk& chunk) {
  const auto pages = spool_.pages();
  const bool is_behind =
      2 * static_cast<size_t>(std::ranges::count_if(
              pages, [](const PageState& page) { return load_acquire(page.thread) != 0; })) >
      pages.size();
  const Bytes block = packer_.pack(
      chunk, budget_.begin(chunk.records.size(),
                           is_behind || (ending_ && chunk.records.size() > limits::kMiB)));
  budget_.end();
  append(block);
  const uint64_t& count = spool_.state().chunks_written;
  write_through({{&count, bytes_of(count + 1)}});
}

// The first write to a mapped page causes a slow fault, so this thread takes it, not the game's.
void TraceWriter::prepare_pages() {
  const size_t claimed = pages_claimed_.load();
  const size_t wanted =
      std::min(spool_.pages().size() / 2, claimed > kFewestPages ? claimed + kPagesPrepared : 0);
  if (const size_t first = std::max(prepared_pages_, claimed); first < wanted) {
    const auto start = static_cast<size_t>(spool_.page_data(first) - mapping_.data());
    const size_t aligned = start - start % static_cast<size_t>(sysconf(_SC_PAGESIZE));
    madvise(&mapping_[aligned], (wanted - first) * kPageBytes, MADV_POPULATE_WRITE);
    prepared_pages_ = wanted;
  }
}

void TraceWriter::run() {
  pthread_setname_np(pthread_self(), "vkreel-writer");
  const auto announce_release = [this] {
    releases_.fetch_add(1);
    releases_.notify_all();
  };
  try {
    Merger& merger = *merger_;
    for (uint32_t seen = wake_ups_.load();; wake_ups_.wait(seen), seen = wake_ups_.load()) {
      const uint64_t counter = sequence_.load();
      if (ending_ || stopping_ || pausing_) {
        break;
      }
      prepare_pages();
      const bool starved = starved_.exchange(false);
      merger.merge_live(counter);
      if (merger.spent_pages() > (starved ? 0 : spool_.pages().size() / 4)) {
        merger.flush();
      }
      announce_release();
    }
  } catch (const std::exception& error) {
    stop(error.what());
  }
  announce_release();
}

void TraceWriter::wake() {
  wake_ups_.fetch_add(1);
  wake_ups_.notify_one();
}

void TraceWriter::join() {
  ending_ = true;
  const std::scoped_lock lock(thread_mutex_);
  end_thread();
}

void TraceWriter::end_thread() {
  wake();
  if (thread_.joinable()) {
    thread_.join();
  }
}

void TraceWriter::add_stream() {
  const std::scoped_lock lock(thread_mutex_);
  if (!thread_.joinable() && !ending_) {
    pausing_ = false;
    thread_ = start_without_signals([this] { run(); });
  }
  ++streams_;
}

// A process ends when its last thread does, so the writer thread ends with the last stream.
void TraceWriter::remove_stream() {
  if (ending_) {
    return;
  }
  const std::scoped_lock lock(thread_mutex_);
  if (--streams_ == 0) {
    pausing_ = true;
    end_thread();
  }
}

void TraceWriter::stop(const std::string& reason) {
  if (stopping_.exchange(true)) {
    return;
  }
  SpoolState& state = spool_.state();
  reason.copy(state.stop_reason.data(), state.stop_reason.size() - 1);
  store_release(state.stopped_after, sequence_.load() + 1);
  write_through({{state.stop_reason.data(), bytes_of(state.stop_reason)},
                 {&state.stopped_after, bytes_of(state.stopped_after)}});
  stopped_ = true;
  sequence_.fetch_add(1);  // This makes every stream's is_at() fail.
  releases_.fetch_add(1);
  releases_.notify_all();
  wake();
  on_failure_(reason);
}

// Threads that are still writing carry on in memory that is not the file.
void TraceWriter::detach_spool() {
  mmap(mapping_.data(), mapping_.size(), PROT_READ | PROT_WRITE,
       MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
}

std::optional<std::string> TraceWriter::finish() {
  join();
  try {
    // Sealing would merge these records too, but could not find their repeats of earlier uploads.
    if (!stopping_) {
      merger_->merge_live(sequence_.load());
      merger_->flush();
    }
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): sealing tries again.
  }
  try {
    const std::scoped_lock lock(file_mutex_);
    writes_through_ = false;
    detach_spool();
    keep_file_open();
    seal(std::move(file_), fb::Ending::Exited);
  } catch (const std::exception& error) {
    return error.what();
  }
  return std::nullopt;
}

void TraceWriter::disown() {
  writes_through_ = false;
  ending_ = true;
  stopping_ = true;
  stopped_ = true;
  detach_spool();
  if (owns_descriptor()) {
    file_.close();
  }
}

ThreadSlot* TraceWriter::claim_slot(ThreadId thread) {
  for (ThreadSlot& slot : spool_.slots()) {
    ThreadId free = 0;
    if (std::atomic_ref(slot.thread).compare_exchange_strong(free, thread)) {
      return &slot;
    }
  }
  stop("more than " + std::to_string(spool_.slots().size()) + " threads use Vulkan at once");
  return nullptr;
}

std::optional<size_t> TraceWriter::claim_page(ThreadId thread, uint32_t ordinal) {
  const std::span<PageState> pages = spool_.pages();
  for (uint32_t seen = releases_.load(); !stopped_ && !ending_; seen = releases_.load()) {
    for (size_t index = 0; index < pages.size(); ++index) {
      PageState& page = pages[index];
      ThreadId free = 0;
      if (load_acquire(page.thread) == 0 &&
          std::atomic_ref(page.thread).compare_exchange_strong(free, PageState::kClaimed)) {
        page.ordinal = ordinal;
        page.used = 0;
        store_release(page.thread, thread);
        if (pages_claimed_.fetch_add(1) % kPagesPerWakeUp == kPagesPerWakeUp - 1) {
          wake();
        }
        return index;
      }
    }
    starved_ = true;
    wake();
    releases_.wait(seen);
  }
  return std::nullopt;
}

}  // namespace vkreel::trace
