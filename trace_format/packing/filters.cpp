#include "trace_format/packing/filters.h"

#include <array>

namespace vkreel::trace {
namespace {

using Pixel = std::array<uint8_t, 4>;

template <bool kGradients>
void split_planes(const uint8_t* source, size_t pixels, uint8_t* target) {
  Pixel left{};
  for (size_t i = 0; i < pixels; ++i, source += sizeof left) {
    const auto green = static_cast<uint8_t>(source[1] - left[1]);
    const uint8_t shared = kGradients ? green : 0;
    target[i] = source[0] - left[0] - shared;
    target[pixels + i] = green;
    target[2 * pixels + i] = source[2] - left[2] - shared;
    target[3 * pixels + i] = source[3] - left[3];
    if constexpr (kGradients) {
      left = {source[0], source[1], source[2], source[3]};
    }
  }
}

template <bool kGradients>
void join_planes(const uint8_t* source, size_t pixels, uint8_t* target) {
  Pixel left{};
  for (size_t i = 0; i < pixels; ++i, target += sizeof left) {
    const uint8_t green = source[pixels + i];
    const uint8_t shared = kGradients ? green : 0;
    const Pixel pixel{static_cast<uint8_t>(source[i] + shared + left[0]),
                      static_cast<uint8_t>(green + left[1]),
                      static_cast<uint8_t>(source[2 * pixels + i] + shared + left[2]),
                      static_cast<uint8_t>(source[3 * pixels + i] + left[3])};
    target[0] = pixel[0];
    target[1] = pixel[1];
    target[2] = pixel[2];
    target[3] = pixel[3];
    if constexpr (kGradients) {
      left = pixel;
    }
  }
}

using Pass = void (*)(const uint8_t* source, size_t pixels, uint8_t* target);

void run_filter(Filter filter, Pass planes, Pass gradients, Bytes source, std::byte* target) {
  if (filter > Filter::Gradients) {
    throw Error("its data has an unknown filter");
  }
  const size_t pixels = filter != Filter::None ? source.size() / sizeof(Pixel) : 0;
  (filter == Filter::Planes ? planes : gradients)(reinterpret_cast<const uint8_t*>(source.data()),
                                                  pixels, reinterpret_cast<uint8_t*>(target));
  copy_bytes(source.subspan(pixels * sizeof(Pixel)), target + pixels * sizeof(Pixel));
}

}  // namespace

void apply_filter(Filter filter, Bytes source, std::byte* target) {
  run_filter(filter, split_planes<false>, split_planes<true>, source, target);
}

void undo_filter(Filter filter, Bytes source, std::byte* target) {
  run_filter(filter, join_planes<false>, join_planes<true>, source, target);
}

}  // namespace vkreel::trace
