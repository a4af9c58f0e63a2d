# What run-workload needs for the Direct3D programs. It runs this in a root, in that root's own folder
# under build/workloads.
here := $(dir $(lastword $(MAKEFILE_LIST)))
VPATH := $(here)
CXXFLAGS := -std=c++20 -g -O1 -Wall -Wextra -Wno-missing-field-initializers -Werror -I$(here)../..

.DELETE_ON_ERROR:

# MinGW has no Vulkan headers of its own.
for_windows = $(1)-w64-mingw32-g++ $(CXXFLAGS) -idirafter /usr/include -static $< -o $@ \
	-ld3d11 -ld3d12 -ldxgi -ld3dcompiler

%.exe: %.cpp direct3d.h windows_vulkan.h
	$(call for_windows,x86_64)

%_32.exe: %.cpp direct3d.h windows_vulkan.h
	$(call for_windows,i686)

d3d11_game: d3d11_game.cpp direct3d.h
	$(CXX) $(CXXFLAGS) $< -o $@ $$(pkg-config --cflags --libs dxvk-d3d11 dxvk-dxgi libvkd3d-shader sdl2 | sed 's/-I/-isystem /g')

%.dll: /usr/lib/dxvk/wine64/%.dll.so
	cp $< $@

# DXVK 2 divides by zero on Xvfb, whose refresh rate is 0, unless Wine has a desktop of its own.
prefix: export WINEPREFIX := $(CURDIR)/prefix.part
prefix: export WINEDLLOVERRIDES := mscoree=;mshtml=
prefix: export WINEDEBUG := -all
prefix: /usr/share/wine/wine.inf
	rm -rf $@ $@.part
	wine reg add 'HKCU\Software\Wine\Explorer' /v Desktop /d Default /f
	wine reg add 'HKCU\Software\Wine\Explorer\Desktops' /v Default /d 800x600 /f
	wineserver --wait
	mv $@.part $@
	touch $@
