// d3d11-game FRAMES DRAWS TEXTURES [IDLE_MIB [PICTURE]]: uses Direct3D 11 as a game does. Each draw
// has constants and vertices of its own in dynamic buffers, and one of the textures, of 1 MiB each.
// Each frame has a dispatch, whose result is read two frames later. IDLE_MIB of dynamic buffers are
// written once. The last frame is saved as the PPM file PICTURE.
#include <algorithm>
#include <array>
#include <chrono>
#include <cstring>

#include "tests/workloads/direct3d.h"

namespace {

constexpr UINT kMiB = 1 << 20;
constexpr UINT kTextureSide = 512;
constexpr UINT kReadbackDelay = 2;
constexpr UINT kCounters = 64;

constexpr std::string_view kCountShader = R"(
cbuffer Frame : register(b0) { uint frame; };
RWBuffer<uint> counters : register(u0);
[numthreads(64, 1, 1)] void count(uint3 id : SV_DispatchThreadID) { counters[id.x] = frame + id.x; }
)";

using Quad = std::array<float, 8>;

class Game {
 public:
  Game(UINT draws, UINT textures, UINT idle_mib) : draws_(draws) {
    create_device();
    create_shaders();
    create_buffers();
    for (UINT i = 0; i < textures; ++i) {
      create_skin(i);
    }
    for (UINT i = 0; i < idle_mib / 4; ++i) {
      idle_.push_back(dynamic_buffer(4 * kMiB, D3D11_BIND_VERTEX_BUFFER));
      const std::vector<char> bytes(size_t{4} * kMiB, static_cast<char>(i + 1));
      write(idle_.back(), D3D11_MAP_WRITE_NO_OVERWRITE, 0, bytes.data(), bytes.size());
    }
  }
  ~Game() { context_->ClearState(); }

  void draw(UINT frame) {
    constexpr std::array kSky{0.1F, 0.2F, 0.3F, 1.0F};
    constexpr D3D11_VIEWPORT kViewport{0, 0, kWidth, kHeight, 0, 1};
    constexpr UINT kStride = 2 * sizeof(float);
    constexpr UINT kOffset = 0;
    context_->ClearRenderTargetView(colour_view_.get(), kSky.data());
    context_->ClearDepthStencilView(depth_view_.get(), D3D11_CLEAR_DEPTH | D3D11_CLEAR_STENCIL, 1,
                                    0);
    context_->OMSetRenderTargets(1, colour_view_.address(), depth_view_.get());
    context_->RSSetViewports(1, &kViewport);
    context_->IASetInputLayout(layout_.get());
    context_->IASetPrimitiveTopology(D3D11_PRIMITIVE_TOPOLOGY_TRIANGLESTRIP);
    context_->IASetVertexBuffers(0, 1, vertices_.address(), &kStride, &kOffset);
    context_->VSSetShader(place_.get(), nullptr, 0);
    context_->VSSetConstantBuffers(0, 1, constants_.address());
    context_->PSSetShader(paint_.get(), nullptr, 0);
    for (UINT i = 0; i < draws_; ++i) {
      const Sprite sprite = sprite_at(frame, i, draws_);
      write(constants_, D3D11_MAP_WRITE_DISCARD, 0, &sprite, sizeof sprite);
      const float top = 1 - sprite.depth / 2;
      const Quad quad{-1, -1, -top, 1, 1, -1, top, 1};
      write(vertices_, i == 0 ? D3D11_MAP_WRITE_DISCARD : D3D11_MAP_WRITE_NO_OVERWRITE,
            i * sizeof quad, &quad, sizeof quad);
      context_->PSSetShaderResources(0, 1, skins_[i % skins_.size()].address());
      context_->Draw(4, 4 * i);
    }
  }

  // Returns whether the result of an earlier frame's dispatch is right.
  bool count(UINT frame) {
    write(constants_, D3D11_MAP_WRITE_DISCARD, 0, &frame, sizeof frame);
    context_->CSSetShader(count_.get(), nullptr, 0);
    context_->CSSetConstantBuffers(0, 1, constants_.address());
    context_->CSSetUnorderedAccessViews(0, 1, counters_view_.address(), nullptr);
    context_->Dispatch(1, 1, 1);
    context_->CopyResource(readbacks_[frame % readbacks_.size()].get(), counters_.get());
    if (frame < kReadbackDelay) {
      return true;
    }
    const UINT earlier = frame - kReadbackDelay;
    ID3D11Buffer* readback = readbacks_[earlier % readbacks_.size()].get();
    const UINT last = static_cast<const UINT*>(map(readback, D3D11_MAP_READ).pData)[kCounters - 1];
    context_->Unmap(readback, 0);
    return last == earlier + kCounters - 1;
  }

  void save_picture(const char* path) {
    D3D11_TEXTURE2D_DESC description = texture(kWidth, kHeight, kColourFormat, 0);
    description.Usage = D3D11_USAGE_STAGING;
    description.CPUAccessFlags = D3D11_CPU_ACCESS_READ;
    Com<ID3D11Texture2D> copy;
    require(device_->CreateTexture2D(&description, nullptr, copy.address()));
    context_->CopyResource(copy.get(), colour_.get());
    const D3D11_MAPPED_SUBRESOURCE mapped = map(copy.get(), D3D11_MAP_READ);
    std::FILE* file = std::fopen(path, "wb");
    require(file != nullptr ? S_OK : E_FAIL);
    std::fprintf(file, "P6 %u %u 255\n", kWidth, kHeight);
    for (size_t y = 0; y < kHeight; ++y) {
      for (size_t x = 0; x < kWidth; ++x) {
        std::fwrite(static_cast<const char*>(mapped.pData) + y * mapped.RowPitch + 4 * x, 3, 1,
                    file);
      }
    }
    std::fclose(file);
    context_->Unmap(copy.get(), 0);
  }

  void present() { require(swapchain_->Present(0, 0)); }

 private:
  static D3D11_TEXTURE2D_DESC texture(UINT width, UINT height, DXGI_FORMAT format, UINT binds) {
    return {width, height, 1, 1, format, {1, 0}, D3D11_USAGE_DEFAULT, binds, 0, 0};
  }

  Com<ID3D11Buffer> buffer(const D3D11_BUFFER_DESC& description) {
    Com<ID3D11Buffer> made;
    require(device_->CreateBuffer(&description, nullptr, made.address()));
    return made;
  }

  Com<ID3D11Buffer> dynamic_buffer(UINT size, UINT binds) {
    return buffer({size, D3D11_USAGE_DYNAMIC, binds, D3D11_CPU_ACCESS_WRITE, 0, 0});
  }

  D3D11_MAPPED_SUBRESOURCE map(ID3D11Resource* resource, D3D11_MAP how) {
    D3D11_MAPPED_SUBRESOURCE mapped{};
    require(context_->Map(resource, 0, how, 0, &mapped));
    return mapped;
  }

  void write(const Com<ID3D11Buffer>& target, D3D11_MAP how, size_t offset, const void* data,
             size_t size) {
    std::memcpy(static_cast<char*>(map(target.get(), how).pData) + offset, data, size);
    context_->Unmap(target.get(), 0);
  }

  void create_device() {
    const DXGI_SWAP_CHAIN_DESC description{.BufferDesc = {kWidth, kHeight, {60, 1}, kColourFormat},
                                           .SampleDesc = {1, 0},
                                           .BufferUsage = DXGI_USAGE_RENDER_TARGET_OUTPUT,
                                           .BufferCount = 2,
                                           .OutputWindow = open_window(),
                                           .Windowed = TRUE};
    constexpr D3D_FEATURE_LEVEL kLevel = D3D_FEATURE_LEVEL_11_0;
    require(D3D11CreateDeviceAndSwapChain(nullptr, D3D_DRIVER_TYPE_HARDWARE, nullptr, 0, &kLevel, 1,
                                          D3D11_SDK_VERSION, &description, swapchain_.address(),
                                          device_.address(), nullptr, context_.address()));
    require(swapchain_->GetBuffer(0, __uuidof(ID3D11Texture2D),
                                  reinterpret_cast<void**>(colour_.address())));
    require(device_->CreateRenderTargetView(colour_.get(), nullptr, colour_view_.address()));
    const auto depth_description =
        texture(kWidth, kHeight, DXGI_FORMAT_D24_UNORM_S8_UINT, D3D11_BIND_DEPTH_STENCIL);
    Com<ID3D11Texture2D> depth;
    require(device_->CreateTexture2D(&depth_description, nullptr, depth.address()));
    require(device_->CreateDepthStencilView(depth.get(), nullptr, depth_view_.address()));
  }

  void create_shaders() {
    const auto place = compile_hlsl(kSpriteShaders, "place", "vs_5_0");
    const auto paint = compile_hlsl(kSpriteShaders, "paint", "ps_5_0");
    const auto count = compile_hlsl(kCountShader, "count", "cs_5_0");
    require(device_->CreateVertexShader(place.data(), place.size(), nullptr, place_.address()));
    require(device_->CreatePixelShader(paint.data(), paint.size(), nullptr, paint_.address()));
    require(device_->CreateComputeShader(count.data(), count.size(), nullptr, count_.address()));
    constexpr D3D11_INPUT_ELEMENT_DESC kCorner{"POSITION", 0, DXGI_FORMAT_R32G32_FLOAT};
    require(device_->CreateInputLayout(&kCorner, 1, place.data(), place.size(), layout_.address()));
  }

  void create_buffers() {
    constexpr UINT kSize = kCounters * sizeof(UINT);
    counters_ = buffer({kSize, D3D11_USAGE_DEFAULT, D3D11_BIND_UNORDERED_ACCESS});
    D3D11_UNORDERED_ACCESS_VIEW_DESC view{DXGI_FORMAT_R32_UINT, D3D11_UAV_DIMENSION_BUFFER};
    view.Buffer.NumElements = kCounters;
    require(device_->CreateUnorderedAccessView(counters_.get(), &view, counters_view_.address()));
    for (Com<ID3D11Buffer>& readback : readbacks_) {
      readback = buffer({kSize, D3D11_USAGE_STAGING, 0, D3D11_CPU_ACCESS_READ});
    }
    constants_ = dynamic_buffer(sizeof(Sprite), D3D11_BIND_CONSTANT_BUFFER);
    vertices_ =
        dynamic_buffer(std::max<UINT>(4 * kMiB, draws_ * sizeof(Quad)), D3D11_BIND_VERTEX_BUFFER);
  }

  void create_skin(UINT number) {
    const std::vector<uint32_t> texels = striped_texels(kTextureSide, number);
    const D3D11_SUBRESOURCE_DATA data{texels.data(), kTextureSide * sizeof(uint32_t), 0};
    const auto description =
        texture(kTextureSide, kTextureSide, kColourFormat, D3D11_BIND_SHADER_RESOURCE);
    Com<ID3D11Texture2D> skin;
    require(device_->CreateTexture2D(&description, &data, skin.address()));
    require(
        device_->CreateShaderResourceView(skin.get(), nullptr, skins_.emplace_back().address()));
  }

  UINT draws_;
  Com<ID3D11Device> device_;
  Com<ID3D11DeviceContext> context_;
  Com<IDXGISwapChain> swapchain_;
  Com<ID3D11Texture2D> colour_;
  Com<ID3D11RenderTargetView> colour_view_;
  Com<ID3D11DepthStencilView> depth_view_;
  Com<ID3D11VertexShader> place_;
  Com<ID3D11PixelShader> paint_;
  Com<ID3D11ComputeShader> count_;
  Com<ID3D11InputLayout> layout_;
  Com<ID3D11Buffer> constants_;
  Com<ID3D11Buffer> vertices_;
  Com<ID3D11Buffer> counters_;
  Com<ID3D11UnorderedAccessView> counters_view_;
  std::array<Com<ID3D11Buffer>, kReadbackDelay + 1> readbacks_;
  std::vector<Com<ID3D11ShaderResourceView>> skins_;
  std::vector<Com<ID3D11Buffer>> idle_;
};

}  // namespace

int main(int count, char** arguments) {
  const auto number = [&](int index) {
    return index < count ? static_cast<UINT>(std::atoi(arguments[index])) : 0;
  };
  const UINT frames = number(1);
  if (frames == 0 || number(3) == 0) {
    std::fputs("usage: d3d11-game FRAMES DRAWS TEXTURES [IDLE_MIB [PICTURE]]\n", stderr);
    return 2;
  }
  Game game(number(2), number(3), number(4));
  // The first frames compile pipelines and upload the textures.
  const UINT first_timed = frames / 4;
  std::chrono::steady_clock::time_point start;
  UINT wrong = 0;
  for (UINT frame = 0; frame < frames; ++frame) {
    if (frame == first_timed) {
      start = std::chrono::steady_clock::now();
    }
    game.draw(frame);
    wrong += game.count(frame) ? 0 : 1;
    if (frame + 1 == frames && count > 5) {
      game.save_picture(arguments[5]);
    }
    game.present();
  }
  const std::chrono::duration<double, std::milli> time = std::chrono::steady_clock::now() - start;
  std::printf("%.3f ms a frame, %u wrong read-backs\n", time.count() / (frames - first_timed),
              wrong);
}
