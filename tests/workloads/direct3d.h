// What the Direct3D programs share. They build with MinGW, and d3d11_game.cpp also for Linux,
// against DXVK's native libraries.
#pragma once

#include <d3d11.h>

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <source_location>
#include <string_view>
#include <utility>
#include <vector>

#ifdef _WIN32
#include <d3dcompiler.h>
#else
#include <SDL.h>
#include <vkd3d/vkd3d_shader.h>
#endif

constexpr UINT kWidth = 640;
constexpr UINT kHeight = 360;
constexpr DXGI_FORMAT kColourFormat = DXGI_FORMAT_R8G8B8A8_UNORM;

inline void require(HRESULT result, std::source_location where = std::source_location::current()) {
  if (FAILED(result)) {
    std::fprintf(stderr, "%s:%u: failed with %#x\n", where.file_name(), unsigned{where.line()},
                 static_cast<unsigned>(result));
    std::exit(1);
  }
}

// Owns one reference to a COM object.
template <typename Interface>
class Com {
 public:
  Com() = default;
  Com(Com&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Com& operator=(Com&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Com() { reset(); }

  void reset() {
    if (object_ != nullptr) {
      std::exchange(object_, nullptr)->Release();
    }
  }
  Interface* get() const { return object_; }
  Interface* operator->() const { return object_; }
  // For the function that makes the object, or as an array of one.
  Interface** address() { return &object_; }

 private:
  Interface* object_ = nullptr;
};

inline HWND open_window() {
#ifdef _WIN32
  return CreateWindowA("static", "game", WS_POPUP | WS_VISIBLE, 0, 0, kWidth, kHeight, nullptr,
                       nullptr, nullptr, nullptr);
#else
  SDL_Init(SDL_INIT_VIDEO);
  return SDL_CreateWindow("game", 0, 0, kWidth, kHeight, SDL_WINDOW_VULKAN);
#endif
}

inline std::vector<char> compile_hlsl(std::string_view source, const char* entry_point,
                                      const char* profile) {
#ifdef _WIN32
  Com<ID3DBlob> code;
  require(D3DCompile(source.data(), source.size(), nullptr, nullptr, nullptr, entry_point, profile,
                     0, 0, code.address(), nullptr));
  const auto* first = static_cast<const char*>(code->GetBufferPointer());
  return {first, first + code->GetBufferSize()};
#else
  const vkd3d_shader_hlsl_source_info hlsl{.type = VKD3D_SHADER_STRUCTURE_TYPE_HLSL_SOURCE_INFO,
                                           .entry_point = entry_point,
                                           .profile = profile};
  const vkd3d_shader_compile_info info{.type = VKD3D_SHADER_STRUCTURE_TYPE_COMPILE_INFO,
                                       .next = &hlsl,
                                       .source = {source.data(), source.size()},
                                       .source_type = VKD3D_SHADER_SOURCE_HLSL,
                                       .target_type = VKD3D_SHADER_TARGET_DXBC_TPF};
  vkd3d_shader_code code{};
  require(vkd3d_shader_compile(&info, &code, nullptr) == VKD3D_OK ? S_OK : E_FAIL);
  const auto* first = static_cast<const char*>(code.code);
  std::vector<char> bytes(first, first + code.size);
  vkd3d_shader_free_shader_code(&code);
  return bytes;
#endif
}

// Both games draw textured sprites that circle the centre. The constants are padded to the size
// that a skinned mesh's would have.
constexpr std::string_view kSpriteShaders = R"(
cbuffer Sprite : register(b0) { float2 centre; float radius; float depth; float4 rest[31]; };
Texture2D skin : register(t0);
SamplerState smooth : register(s0);
struct Corner { float4 position : SV_Position; float2 uv : TEXCOORD; };
Corner place(float2 corner : POSITION) {
  Corner result;
  result.position = float4(centre + radius * corner + rest[30].xy, depth, 1);
  result.uv = (corner + 1) / 2;
  return result;
}
float4 paint(Corner corner) : SV_Target { return skin.Sample(smooth, corner.uv); }
)";

struct Sprite {
  float x, y, radius, depth;
  float rest[31 * 4];
};

inline Sprite sprite_at(unsigned frame, unsigned index, unsigned count) {
  const float distance = static_cast<float>(index + 1) / static_cast<float>(count + 1);
  const float angle = static_cast<float>(index) + static_cast<float>(frame) / 16;
  return {distance * std::cos(angle),
          distance * std::sin(angle),
          1 / std::sqrt(static_cast<float>(4 * count)),
          distance,
          {}};
}

// Stripes, in a colour that depends on the number.
inline std::vector<uint32_t> striped_texels(unsigned side, unsigned number) {
  std::vector<uint32_t> texels(size_t{side} * side);
  for (size_t i = 0; i < texels.size(); ++i) {
    const bool is_light = (i % side + i / side) / (side / 2) % 2 == 0;
    texels[i] = 0xFF000000U | (is_light ? 0xE0E0E0U : (number + 1) * 0x3B7F25U);
  }
  return texels;
}
