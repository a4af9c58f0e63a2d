// Each process marks its trace with buffers of a size of its own.
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <fstream>
#include <mutex>
#include <random>
#include <thread>

#include "tests/scenarios/engine/drawing.h"

using scenario::require;

namespace {

void mark(const sample::Gpu& gpu, VkDeviceSize size) {
  vkDestroyBuffer(gpu.device, scenario::create_unbound_buffer(gpu, size), nullptr);
}

void in_child(const std::function<void()>& work) {
  const pid_t child = fork();
  if (child == 0) {
    work();
    std::exit(EXIT_SUCCESS);
  }
  int status = 0;
  require(waitpid(child, &status, 0) == child && status == 0, "the child to succeed");
}

}  // namespace

SCENARIO(marks, .examples = {{"1"}}) { mark(sample::Gpu(), std::stoull(arguments[0])); }

// marks_around COMMAND: runs that shell command while it is being recorded.
SCENARIO(marks_around, .examples = {{"true"}}) {
  const sample::Gpu gpu;
  mark(gpu, 1);
  in_child([&] { execl("/bin/sh", "sh", "-c", arguments[0], nullptr); });
  mark(gpu, 2);
}

SCENARIO(changes_directory) {
  require(chdir("/") == 0, "chdir() to work");
  const sample::Gpu gpu;
  require(chdir("/usr") == 0, "chdir() to work");
  mark(gpu, 1);
}

SCENARIO(instances_in_turn) {
  for (const VkDeviceSize size : {1, 2, 3}) {
    mark(sample::Gpu(), size);
  }
}

SCENARIO(forks, .fault = "A child uses the device of its parent.",
         .driver = scenario::Driver::Mock) {
  const sample::Gpu gpu;
  mark(gpu, 1);
  in_child([] {});
  in_child([&] { mark(gpu, 666); });
  in_child([] { mark(sample::Gpu(), 2); });
  in_child([] { execl("/proc/self/exe", "scenario", "marks", "3", nullptr); });
  mark(gpu, 4);
}

SCENARIO(ends_its_main_thread) {
  mark(sample::Gpu(), 1);
  pthread_exit(nullptr);
}

// The program is started with stderr closed, and still logs to it. Then it closes every file
// descriptor, as daemons do.
SCENARIO(mistreats_descriptors, .fault = "It closes the driver's descriptors too.",
         .driver = scenario::Driver::Mock) {
  const sample::Gpu gpu;
  std::fputs("a line for the log\n", stderr);
  closefrom(3);
  std::array<int, 8> own{};
  std::ranges::generate(own, [] { return open("/dev/null", O_RDONLY); });
  in_child([&] {
    require(std::ranges::all_of(own, [](int each) { return fcntl(each, F_GETFD) >= 0; }),
            "its descriptors");
  });
  mark(gpu, 1);
}

SCENARIO(cleans_up_after_main) {
  static const sample::Gpu gpu;
  mark(gpu, 1);
}

// dies HOW: after 500 calls, with one thread stuck in a wait.
SCENARIO(dies, .examples = {{"kill"}}, .driver = scenario::Driver::Executing, .status = 137) {
  const sample::Gpu gpu(scenario::modern());
  VkSemaphore never = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  static std::atomic<pid_t> waiter = 0;
  std::thread([&] {
    const uint64_t value = 1;
    const VkSemaphoreWaitInfo info{
        VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &never, &value};
    mark(gpu, 1000);
    waiter = gettid();
    vkWaitSemaphores(gpu.device, &info, UINT64_MAX);
  }).detach();
  const auto is_asleep = [] {
    std::string state;
    std::getline(std::ifstream("/proc/self/task/" + std::to_string(waiter) + "/stat"), state);
    return state.find(") S ") != std::string::npos;
  };
  while (waiter == 0 || !is_asleep()) {
    usleep(1000);
  }
  for (VkDeviceSize size = 1; size <= 250; ++size) {
    mark(gpu, size);
  }
  const std::string how = arguments[0];
  if (how == "exit") {
    std::exit(7);
  }
  if (how == "_exit") {
    _exit(7);
  }
  std::raise(how == "crash" ? SIGSEGV : SIGKILL);
}

// busy_until COUNTERS HOW DRAWS: three threads count their returned draws in a file, until the
// process ends under them by "kill", "exit", or an exit from the signal "handler" of one of them.
SCENARIO(busy_until, .examples = {{"counters", "kill", "1000"}}, .status = 137) {
  using Counters = std::array<std::atomic<uint32_t>, 3>;
  const int file = open(arguments[0], O_RDWR | O_CREAT, 0600);
  require(file >= 0 && ftruncate(file, sizeof(Counters)) == 0, "the counters' file");
  auto& counters = *static_cast<Counters*>(
      mmap(nullptr, sizeof(Counters), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
  const sample::Gpu gpu(scenario::engine::options_with());
  VkFence signalled = gpu.create_fence(true);
  pthread_t last_thread{};
  for (uint32_t index = 0; index < counters.size(); ++index) {
    std::thread thread([&gpu, &counters, signalled, index] {
      const scenario::engine::OpenRendering rendering(gpu);
      for (std::atomic<uint32_t>& count = counters[index];; ++count) {
        vkCmdDraw(rendering.own.commands, index, count, 0, 0);
        if (count % 100 == 0) {
          gpu.wait(signalled);
        }
      }
    });
    last_thread = thread.native_handle();
    thread.detach();
  }
  while (std::count(counters.begin(), counters.end(), 0U) > 0 ||
         counters[0] + counters[1] + counters[2] < std::stoul(arguments[2])) {
    usleep(100);
  }
  if (arguments[1] == std::string("exit")) {
    std::exit(EXIT_SUCCESS);
  }
  if (arguments[1] == std::string("handler")) {
    std::signal(SIGTERM, [](int) { std::exit(EXIT_SUCCESS); });  // NOLINT(*-signal-handler)
    pthread_kill(last_thread, SIGTERM);
    pause();
  }
  std::raise(SIGKILL);
}

// uploads MIB: bytes that do not compress.
SCENARIO(uploads, .examples = {{"1"}}) {
  const sample::Gpu gpu;
  const sample::Buffer buffer = gpu.create_buffer(1 << 20, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  std::mt19937_64 random(1);
  for (int i = 0; i < std::stoi(arguments[0]); ++i) {
    std::ranges::generate(buffer.as<uint64_t>(), std::ref(random));
    sample::check(vkQueueSubmit(gpu.queue, 0, nullptr, VK_NULL_HANDLE), "vkQueueSubmit");
  }
  gpu.destroy(buffer);
  std::puts("finished");
}

// Threads take turns at one command buffer, with nothing but their own lock between them.
SCENARIO(takes_turns) {
  const sample::Gpu gpu(scenario::engine::options_with());
  const scenario::engine::OpenRendering rendering(gpu);
  std::atomic<uint32_t> turn = 0;
  const auto play = [&](uint32_t player) {
    for (uint32_t mine = player; mine < 3000; mine += 3) {
      for (uint32_t seen = turn; seen != mine; seen = turn) {
        turn.wait(seen);
      }
      vkCmdDraw(rendering.own.commands, mine, 1, 0, 0);
      ++turn;
      turn.notify_all();
    }
  };
  const std::array threads{std::jthread(play, 0), std::jthread(play, 1), std::jthread(play, 2)};
}

// many_threads ROUNDS: everything at once, for ThreadSanitizer. Threads come and go.
SCENARIO(many_threads, .examples = {{"2"}}) {
  const sample::Gpu gpu(scenario::modern());
  std::mutex queue_mutex;
  const auto work = [&] {
    const scenario::OwnCommands own(gpu);
    VkCommandBuffer commands = own.commands;
    const sample::Kernel kernel = scenario::create_tripler(gpu);
    for (uint32_t round = 0; round < std::stoul(arguments[0]); ++round) {
      const sample::Buffer buffer =
          gpu.create_buffer(4096, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, scenario::heap());
      gpu.bind_storage(kernel, 0, {buffer.handle, 0, 256});
      gpu.bind_storage(kernel, 1, {buffer.handle, 256, VK_WHOLE_SIZE});
      VkFence fence = gpu.create_fence();
      sample::begin(commands);
      for (int i = 0; i < 200; ++i) {
        scenario::barrier(commands);
        sample::dispatch(commands, kernel, round);
      }
      vkEndCommandBuffer(commands);
      {
        const std::scoped_lock lock(queue_mutex);
        gpu.submit(commands, fence);
      }
      gpu.wait(fence);
      vkDestroyFence(gpu.device, fence, nullptr);
      vkDestroyBuffer(gpu.device, buffer.handle, scenario::heap());
      vkFreeMemory(gpu.device, buffer.memory, nullptr);
    }
    gpu.destroy(kernel);
  };
  for (int wave = 0; wave < 3; ++wave) {
    const std::array threads{std::jthread(work), std::jthread(work), std::jthread(work),
                             std::jthread(work), std::jthread([] { mark(sample::Gpu(), 1); })};
  }
  scenario::exit_without_cleaning_up();
}
