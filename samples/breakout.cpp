// A game of Breakout that plays itself through three short levels. It looks right and rarely
// crashes, but unload_level() has two lifetime bugs. Run it with --fixed to see it without them.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <string_view>

#include "samples/support/canvas.h"
#include "samples/support/window.h"

namespace {

using sample::Sprite;

constexpr VkExtent2D kWindowSize{512, 512};
constexpr int kLevels = 3;
constexpr int kFramesPerLevel = 90;
constexpr int kColumns = 9;

// The game keeps two heaps, to account for the driver's memory by purpose.
void* allocate_for_level(void* /*heap*/, size_t size, size_t alignment,
                         VkSystemAllocationScope /*scope*/) {
  return sample::allocate_aligned(size, alignment);
}
void* allocate_for_renderer(void* /*heap*/, size_t size, size_t alignment,
                            VkSystemAllocationScope /*scope*/) {
  return sample::allocate_aligned(size, alignment);
}
void* reallocate(void* /*heap*/, void* block, size_t size, size_t alignment,
                 VkSystemAllocationScope /*scope*/) {
  return sample::reallocate_aligned(block, size, alignment);
}
void release(void* /*heap*/, void* block) { std::free(block); }

constexpr VkAllocationCallbacks kLevelHeap{nullptr, allocate_for_level, reallocate, release};
constexpr VkAllocationCallbacks kRendererHeap{nullptr, allocate_for_renderer, reallocate, release};

struct Level {
  sample::Buffer buffer;
  std::vector<Sprite> bricks;
  std::vector<bool> standing;
};

class Game {
 public:
  Game(const sample::Gpu& gpu, bool fixed)
      : gpu_(gpu),
        fixed_(fixed),
        canvas_(gpu, kWindowSize),
        actors_(gpu.create_buffer(sample::Canvas::kFramesInFlight * sizeof(Actors),
                                  VK_BUFFER_USAGE_VERTEX_BUFFER_BIT)) {}

  void play() {
    for (int number = 1; number <= kLevels; ++number) {
      Level level = load_level(number);
      for (int frame = 0; frame < kFramesPerLevel; ++frame) {
        move_ball(level);
        draw(level);
      }
      unload_level(level);
    }
    canvas_.wait_for_all_frames();
    gpu_.destroy(actors_);
    for (VkDeviceMemory memory : level_memory_) {
      vkFreeMemory(gpu_.device, memory, nullptr);
    }
  }

 private:
  struct Actors {
    Sprite ball;
    Sprite paddle;
  };

  Level load_level(int number) {
    Level level;
    for (int row = 0; row < 3 + number; ++row) {
      const auto y = static_cast<float>(row);
      const float hue = 0.8F * y + static_cast<float>(number);
      for (int column = 0; column < kColumns; ++column) {
        level.bricks.push_back({-0.84F + 0.21F * static_cast<float>(column), -0.85F + 0.11F * y,
                                0.097F, 0.046F, 0.65F + 0.35F * std::cos(hue),
                                0.65F + 0.35F * std::cos(hue + 2.1F),
                                0.65F + 0.35F * std::cos(hue + 4.2F), 0.4F});
      }
    }
    level.standing.assign(level.bricks.size(), true);
    level.buffer = gpu_.create_buffer(level.bricks.size() * sizeof(Sprite),
                                      VK_BUFFER_USAGE_VERTEX_BUFFER_BIT, &kLevelHeap);
    gpu_.name(VK_OBJECT_TYPE_BUFFER, level.buffer.handle,
              "level " + std::to_string(number) + " bricks");
    std::ranges::copy(level.bricks, level.buffer.as<Sprite>().begin());
    return level;
  }

  void unload_level(const Level& level) {
    // Bug 1: the level's last frames may still be drawing its bricks.
    if (fixed_) {
      canvas_.wait_for_all_frames();
    }
    // Bug 2: the buffer came from the level's heap.
    vkDestroyBuffer(gpu_.device, level.buffer.handle, fixed_ ? &kLevelHeap : &kRendererHeap);
    level_memory_.push_back(level.buffer.memory);
  }

  void move_ball(Level& level) {
    ball_.x += speed_x_;
    ball_.y += speed_y_;
    speed_x_ = std::abs(ball_.x) > 0.95F ? std::copysign(speed_x_, -ball_.x) : speed_x_;
    speed_y_ = ball_.y > 0.8F || ball_.y < -0.95F ? std::copysign(speed_y_, -ball_.y) : speed_y_;
    for (size_t i = 0; i < level.bricks.size(); ++i) {
      const Sprite& brick = level.bricks[i];
      if (level.standing[i] && std::abs(brick.x - ball_.x) < 0.11F &&
          std::abs(brick.y - ball_.y) < 0.07F) {
        level.standing[i] = false;
        speed_y_ = std::abs(speed_y_);
      }
    }
  }

  void draw(const Level& level) {
    const uint32_t slot = canvas_.begin_frame();
    actors_.as<Actors>()[slot] = {
        ball_, {std::clamp(ball_.x, -0.8F, 0.8F), 0.88F, 0.18F, 0.028F, 0.8F, 0.85F, 1, 1}};
    canvas_.draw(actors_.handle, 2 * slot, 2);
    for (uint32_t i = 0; i < level.bricks.size(); ++i) {
      if (level.standing[i]) {
        canvas_.draw(level.buffer.handle, i, 1);
      }
    }
    canvas_.end_frame();
  }

  const sample::Gpu& gpu_;
  bool fixed_;
  sample::Canvas canvas_;
  sample::Buffer actors_;
  std::vector<VkDeviceMemory> level_memory_;
  Sprite ball_{0, 0.6F, 0.035F, 0.035F, 1, 1, 1, 1};
  float speed_x_ = 0.043F;
  float speed_y_ = -0.1F;
};

}  // namespace

int main(int argc, char** argv) {
  const bool fixed = argc == 2 && argv[1] == std::string_view("--fixed");
  if (argc > 1 && !fixed) {
    sample::fail("usage: sample-breakout [--fixed]");
  }
  const sample::Window window("Breakout", kWindowSize);
  const sample::Gpu gpu(window.gpu_options());
  Game(gpu, fixed).play();
}
