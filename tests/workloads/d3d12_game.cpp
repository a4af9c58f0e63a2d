// d3d12-game FRAMES DRAWS: uses Direct3D 12 as a game does, with two frames in flight. Each draw
// has constants of its own in an upload ring that stays mapped.
#include <d3d12.h>
#include <dxgi1_4.h>

#include <array>
#include <cstring>

#include "tests/workloads/direct3d.h"

namespace {

constexpr UINT kInFlight = 2;
constexpr UINT kTextureSide = 64;
constexpr std::array kQuad{-1.F, -1.F, -1.F, 1.F, 1.F, -1.F, 1.F, 1.F};

// The upload heap holds the texture, the quad and the ring, in that order.
constexpr UINT kQuadOffset = kTextureSide * kTextureSide * sizeof(uint32_t);
constexpr UINT kRingOffset = kQuadOffset + D3D12_CONSTANT_BUFFER_DATA_PLACEMENT_ALIGNMENT;

class Game {
 public:
  explicit Game(UINT draws) : draws_(draws) {
    create_device();
    create_pipeline();
    create_resources();
  }
  ~Game() {
    wait_for_present();
    wait_for(submitted_);
  }

  void draw(UINT frame) {
    constexpr std::array kSky{0.3F, 0.1F, 0.2F, 1.0F};
    constexpr D3D12_VIEWPORT kViewport{0, 0, kWidth, kHeight, 0, 1};
    constexpr D3D12_RECT kScissor{0, 0, kWidth, kHeight};
    const UINT slot = frame % kInFlight;
    wait_for_present();
    wait_for(last_use_[slot]);
    require(allocators_[slot]->Reset());
    require(list_->Reset(allocators_[slot].get(), pipeline_.get()));
    if (frame == 0) {
      upload_skin();
    }
    Com<ID3D12Resource> target;
    require(swapchain_->GetBuffer(swapchain_->GetCurrentBackBufferIndex(),
                                  IID_PPV_ARGS(target.address())));
    const D3D12_CPU_DESCRIPTOR_HANDLE view = targets_->GetCPUDescriptorHandleForHeapStart();
    device_->CreateRenderTargetView(target.get(), nullptr, view);
    transition(target, D3D12_RESOURCE_STATE_PRESENT, D3D12_RESOURCE_STATE_RENDER_TARGET);
    list_->ClearRenderTargetView(view, kSky.data(), 0, nullptr);
    list_->OMSetRenderTargets(1, &view, FALSE, nullptr);
    list_->RSSetViewports(1, &kViewport);
    list_->RSSetScissorRects(1, &kScissor);
    list_->SetGraphicsRootSignature(signature_.get());
    list_->SetDescriptorHeaps(1, textures_.address());
    list_->SetGraphicsRootDescriptorTable(1, textures_->GetGPUDescriptorHandleForHeapStart());
    const D3D12_GPU_VIRTUAL_ADDRESS upload = upload_->GetGPUVirtualAddress();
    const D3D12_VERTEX_BUFFER_VIEW quad{upload + kQuadOffset, sizeof kQuad, 2 * sizeof(float)};
    list_->IASetVertexBuffers(0, 1, &quad);
    list_->IASetPrimitiveTopology(D3D_PRIMITIVE_TOPOLOGY_TRIANGLESTRIP);
    for (UINT i = 0; i < draws_; ++i) {
      const Sprite sprite = sprite_at(frame, i, draws_);
      const size_t offset = kRingOffset + (slot * draws_ + i) * sizeof sprite;
      std::memcpy(mapped_ + offset, &sprite, sizeof sprite);
      list_->SetGraphicsRootConstantBufferView(0, upload + offset);
      list_->DrawInstanced(4, 1, 0, 0);
    }
    transition(target, D3D12_RESOURCE_STATE_RENDER_TARGET, D3D12_RESOURCE_STATE_PRESENT);
    require(list_->Close());
    ID3D12CommandList* const list = list_.get();
    queue_->ExecuteCommandLists(1, &list);
    require(swapchain_->Present(0, 0));
    require(queue_->Signal(fence_.get(), last_use_[slot] = ++submitted_));
  }

 private:
  // Wine presents on its own thread, and would let later frames overwrite one that is not yet
  // shown.
  void wait_for_present() { WaitForSingleObject(presented_, INFINITE); }
  void wait_for(UINT64 value) { require(fence_->SetEventOnCompletion(value, nullptr)); }

  void transition(const Com<ID3D12Resource>& resource, D3D12_RESOURCE_STATES from,
                  D3D12_RESOURCE_STATES to) {
    D3D12_RESOURCE_BARRIER barrier{};
    barrier.Transition = {resource.get(), D3D12_RESOURCE_BARRIER_ALL_SUBRESOURCES, from, to};
    list_->ResourceBarrier(1, &barrier);
  }

  void create_device() {
    require(D3D12CreateDevice(nullptr, D3D_FEATURE_LEVEL_11_0, IID_PPV_ARGS(device_.address())));
    constexpr D3D12_COMMAND_QUEUE_DESC kDirect{D3D12_COMMAND_LIST_TYPE_DIRECT};
    require(device_->CreateCommandQueue(&kDirect, IID_PPV_ARGS(queue_.address())));
    require(device_->CreateFence(0, D3D12_FENCE_FLAG_NONE, IID_PPV_ARGS(fence_.address())));
    for (Com<ID3D12CommandAllocator>& allocator : allocators_) {
      require(device_->CreateCommandAllocator(kDirect.Type, IID_PPV_ARGS(allocator.address())));
    }
    require(device_->CreateCommandList(0, kDirect.Type, allocators_[0].get(), nullptr,
                                       IID_PPV_ARGS(list_.address())));
    require(list_->Close());

    constexpr DXGI_SWAP_CHAIN_DESC1 kSwapchain{
        .Width = kWidth,
        .Height = kHeight,
        .Format = kColourFormat,
        .SampleDesc = {1, 0},
        .BufferUsage = DXGI_USAGE_RENDER_TARGET_OUTPUT,
        .BufferCount = kInFlight,
        .SwapEffect = DXGI_SWAP_EFFECT_FLIP_DISCARD,
        .Flags = DXGI_SWAP_CHAIN_FLAG_FRAME_LATENCY_WAITABLE_OBJECT};
    Com<IDXGIFactory2> factory;
    Com<IDXGISwapChain1> swapchain;
    require(CreateDXGIFactory1(IID_PPV_ARGS(factory.address())));
    require(factory->CreateSwapChainForHwnd(queue_.get(), open_window(), &kSwapchain, nullptr,
                                            nullptr, swapchain.address()));
    require(swapchain->QueryInterface(swapchain_.address()));
    presented_ = swapchain_->GetFrameLatencyWaitableObject();
  }

  void create_pipeline() {
    constexpr D3D12_DESCRIPTOR_RANGE kOneTexture{D3D12_DESCRIPTOR_RANGE_TYPE_SRV, 1};
    std::array<D3D12_ROOT_PARAMETER, 2> parameters{};
    parameters[0].ParameterType = D3D12_ROOT_PARAMETER_TYPE_CBV;
    parameters[1].ParameterType = D3D12_ROOT_PARAMETER_TYPE_DESCRIPTOR_TABLE;
    parameters[1].DescriptorTable = {1, &kOneTexture};
    constexpr D3D12_TEXTURE_ADDRESS_MODE kClamp = D3D12_TEXTURE_ADDRESS_MODE_CLAMP;
    constexpr D3D12_STATIC_SAMPLER_DESC kSampler{D3D12_FILTER_MIN_MAG_MIP_LINEAR, kClamp, kClamp,
                                                 kClamp};
    const D3D12_ROOT_SIGNATURE_DESC signature{
        parameters.size(), parameters.data(), 1, &kSampler,
        D3D12_ROOT_SIGNATURE_FLAG_ALLOW_INPUT_ASSEMBLER_INPUT_LAYOUT};
    Com<ID3DBlob> blob;
    require(D3D12SerializeRootSignature(&signature, D3D_ROOT_SIGNATURE_VERSION_1, blob.address(),
                                        nullptr));
    require(device_->CreateRootSignature(0, blob->GetBufferPointer(), blob->GetBufferSize(),
                                         IID_PPV_ARGS(signature_.address())));

    const auto place = compile_hlsl(kSpriteShaders, "place", "vs_5_0");
    const auto paint = compile_hlsl(kSpriteShaders, "paint", "ps_5_0");
    constexpr D3D12_INPUT_ELEMENT_DESC kCorner{"POSITION", 0, DXGI_FORMAT_R32G32_FLOAT};
    D3D12_GRAPHICS_PIPELINE_STATE_DESC pipeline{
        .pRootSignature = signature_.get(),
        .VS = {place.data(), place.size()},
        .PS = {paint.data(), paint.size()},
        .SampleMask = UINT_MAX,
        .RasterizerState = {D3D12_FILL_MODE_SOLID, D3D12_CULL_MODE_NONE},
        .InputLayout = {&kCorner, 1},
        .PrimitiveTopologyType = D3D12_PRIMITIVE_TOPOLOGY_TYPE_TRIANGLE,
        .NumRenderTargets = 1,
        .RTVFormats = {kColourFormat},
        .SampleDesc = {1, 0}};
    pipeline.BlendState.RenderTarget[0].RenderTargetWriteMask = D3D12_COLOR_WRITE_ENABLE_ALL;
    pipeline.RasterizerState.DepthClipEnable = TRUE;
    require(device_->CreateGraphicsPipelineState(&pipeline, IID_PPV_ARGS(pipeline_.address())));
  }

  Com<ID3D12Resource> resource(D3D12_HEAP_TYPE type, const D3D12_RESOURCE_DESC& description,
                               D3D12_RESOURCE_STATES state) {
    const D3D12_HEAP_PROPERTIES heap{type};
    Com<ID3D12Resource> made;
    require(device_->CreateCommittedResource(&heap, D3D12_HEAP_FLAG_NONE, &description, state,
                                             nullptr, IID_PPV_ARGS(made.address())));
    return made;
  }

  void create_resources() {
    const UINT64 size = kRingOffset + sizeof(Sprite) * kInFlight * draws_;
    upload_ = resource(D3D12_HEAP_TYPE_UPLOAD,
                       {D3D12_RESOURCE_DIMENSION_BUFFER,
                        0,
                        size,
                        1,
                        1,
                        1,
                        DXGI_FORMAT_UNKNOWN,
                        {1, 0},
                        D3D12_TEXTURE_LAYOUT_ROW_MAJOR},
                       D3D12_RESOURCE_STATE_GENERIC_READ);
    require(upload_->Map(0, nullptr, reinterpret_cast<void**>(&mapped_)));
    std::memcpy(mapped_, striped_texels(kTextureSide, 1).data(), kQuadOffset);
    std::memcpy(mapped_ + kQuadOffset, kQuad.data(), sizeof kQuad);
    skin_ = resource(D3D12_HEAP_TYPE_DEFAULT,
                     {D3D12_RESOURCE_DIMENSION_TEXTURE2D,
                      0,
                      kTextureSide,
                      kTextureSide,
                      1,
                      1,
                      kColourFormat,
                      {1, 0}},
                     D3D12_RESOURCE_STATE_COPY_DEST);

    constexpr D3D12_DESCRIPTOR_HEAP_DESC kTargets{D3D12_DESCRIPTOR_HEAP_TYPE_RTV, 1};
    constexpr D3D12_DESCRIPTOR_HEAP_DESC kTextures{D3D12_DESCRIPTOR_HEAP_TYPE_CBV_SRV_UAV, 1,
                                                   D3D12_DESCRIPTOR_HEAP_FLAG_SHADER_VISIBLE};
    require(device_->CreateDescriptorHeap(&kTargets, IID_PPV_ARGS(targets_.address())));
    require(device_->CreateDescriptorHeap(&kTextures, IID_PPV_ARGS(textures_.address())));
    device_->CreateShaderResourceView(skin_.get(), nullptr,
                                      textures_->GetCPUDescriptorHandleForHeapStart());
  }

  void upload_skin() {
    const D3D12_TEXTURE_COPY_LOCATION to{skin_.get(), D3D12_TEXTURE_COPY_TYPE_SUBRESOURCE_INDEX};
    D3D12_TEXTURE_COPY_LOCATION from{upload_.get(), D3D12_TEXTURE_COPY_TYPE_PLACED_FOOTPRINT};
    from.PlacedFootprint.Footprint = {kColourFormat, kTextureSide, kTextureSide, 1,
                                      kTextureSide * sizeof(uint32_t)};
    list_->CopyTextureRegion(&to, 0, 0, 0, &from, nullptr);
    transition(skin_, D3D12_RESOURCE_STATE_COPY_DEST, D3D12_RESOURCE_STATE_PIXEL_SHADER_RESOURCE);
  }

  UINT draws_;
  Com<ID3D12Device> device_;
  Com<ID3D12CommandQueue> queue_;
  Com<IDXGISwapChain3> swapchain_;
  HANDLE presented_ = nullptr;
  Com<ID3D12Fence> fence_;
  UINT64 submitted_ = 0;
  std::array<UINT64, kInFlight> last_use_{};
  std::array<Com<ID3D12CommandAllocator>, kInFlight> allocators_;
  Com<ID3D12GraphicsCommandList> list_;
  Com<ID3D12RootSignature> signature_;
  Com<ID3D12PipelineState> pipeline_;
  Com<ID3D12DescriptorHeap> targets_;
  Com<ID3D12DescriptorHeap> textures_;
  Com<ID3D12Resource> upload_;
  Com<ID3D12Resource> skin_;
  char* mapped_ = nullptr;
};

}  // namespace

int main(int count, char** arguments) {
  if (count != 3) {
    std::fputs("usage: d3d12-game FRAMES DRAWS\n", stderr);
    return 2;
  }
  Game game(static_cast<UINT>(std::atoi(arguments[2])));
  for (int frame = 0; frame < std::atoi(arguments[1]); ++frame) {
    game.draw(static_cast<UINT>(frame));
  }
}
