// Mappings that are large enough for the kernel's write watch. The device copies what the host
// wrote, so a write that the trace lacks shows as a result that differs.
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <filesystem>
#include <random>
#include <thread>

#include "tests/scenarios/scenario.h"

using scenario::require;
using scenario::verify;

namespace {

constexpr size_t kMappedBytes = size_t{12} << 20;
constexpr size_t kPiece = 8192;

struct LargeMapping {
  ~LargeMapping() {
    gpu.destroy(source);
    gpu.destroy(target);
  }

  std::span<std::byte> piece(size_t offset) const { return source.bytes.subspan(offset, kPiece); }

  void scribble(size_t offset, size_t stride = 1) {
    for (size_t at = 0; at < kPiece; at += stride) {
      piece(offset)[at] = static_cast<std::byte>(random() % 255 + 1);
    }
  }

  void show_to_device(size_t offset) const {
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      scenario::copy(commands, source.handle, target.handle, {offset, 0, kPiece});
    });
    verify(std::ranges::equal(piece(offset), target.bytes), "the device to see the bytes");
  }

  sample::Gpu gpu;
  sample::Buffer source = gpu.create_buffer(kMappedBytes, scenario::kEveryUsage);
  sample::Buffer target = gpu.create_buffer(kPiece, scenario::kEveryUsage);
  std::minstd_rand random{1};
};

// Only the file descriptors of the layer's write watch. The others may be the driver's.
void close_watching_descriptors() {
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
    std::error_code gone;
    const std::string target = std::filesystem::read_symlink(entry, gone);
    if (target.ends_with("[userfaultfd]") || target.ends_with("/pagemap")) {
      close(std::stoi(entry.path().filename()));
    }
  }
}

}  // namespace

// Pages are written once, often, and again after long pauses; whole and in part; at both ends.
SCENARIO(large_mapping) {
  LargeMapping mapping;
  const std::array<size_t, 6> places{0, 100'001, 3 << 20, 5 << 20, 7 << 20, kMappedBytes - kPiece};
  const std::array<size_t, 6> periods{1, 2, 19, 140, 300, 37};
  for (size_t frame = 0; frame <= 300; ++frame) {
    for (size_t i = 0; i < places.size(); ++i) {
      if (frame % periods[i] == 0) {
        mapping.scribble(places[i], frame % 3 == 0 ? 1 : 61);
        mapping.show_to_device(places[i]);
      }
    }
  }
  mapping.scribble(9 << 20);
  mapping.show_to_device(9 << 20);
}

// Each way of writing is tried on pages that the layer has write-protected.
SCENARIO(large_mapping_writers) {
  LargeMapping mapping;
  size_t place = 0;
  const auto write_after_rest = [&](const std::function<void()>& write) {
    place += 1 << 20;
    mapping.scribble(place);
    for (int i = 0; i < 3; ++i) {
      mapping.show_to_device(place);
    }
    write();
    mapping.show_to_device(place);
  };
  write_after_rest([&] {
    std::array<int, 2> ends{};
    require(pipe(ends.data()) == 0 && write(ends[1], "from a pipe", 11) == 11, "a pipe");
    require(read(ends[0], &mapping.piece(place)[4096], 11) == 11,
            "read() into the mapping to work");
  });
  write_after_rest([&] { std::jthread([&] { mapping.scribble(place); }).join(); });
  write_after_rest([&] { std::ranges::fill(mapping.piece(place), std::byte{}); });
  write_after_rest([&] {
    if (fork() == 0) {
      mapping.scribble(place);  // The child dies here if it does not inherit the mapping.
      _exit(0);
    }
    wait(nullptr);
    mapping.scribble(place, 7);
  });
  write_after_rest([&] {
    scenario::run(mapping.gpu, [&](VkCommandBuffer commands) {
      vkCmdFillBuffer(commands, mapping.source.handle, place, kPiece, 0x01020304);
    });
    mapping.scribble(place, 1021);
  });
  write_after_rest([&] {
    void* data = nullptr;
    mapping.scribble(place);
    vkUnmapMemory(mapping.gpu.device, mapping.source.memory);
    vkMapMemory(mapping.gpu.device, mapping.source.memory, 0, kMappedBytes, 0, &data);
    mapping.source.bytes = {static_cast<std::byte*>(data), kMappedBytes};
  });
  // The kernel's watch ends when its file descriptors are closed.
  write_after_rest([&] {
    close_watching_descriptors();
    mapping.scribble(place);
  });
}
