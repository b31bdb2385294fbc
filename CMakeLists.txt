cmake_minimum_required(VERSION 3.18)
project(cabinpulse LANGUAGES C)

option(CABINPULSE_WERROR "Treat warnings as errors" OFF)
option(CABINPULSE_SANITIZE "Build with the address and undefined-behaviour sanitizers, and line coverage" OFF)
option(CABINPULSE_PYTHON "Build the Python binding" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

file(GLOB core_sources CONFIGURE_DEPENDS csrc/*/*.c)
file(GLOB emulator_sources CONFIGURE_DEPENDS csrc/emulators/*.c csrc/simulator/*.c)
list(REMOVE_ITEM core_sources ${emulator_sources})
file(GLOB headers CONFIGURE_DEPENDS csrc/include/cabinpulse/*.h)

# Firmware links cabinpulse_core. The library cabinpulse holds the emulators too, as it always has.
add_library(cabinpulse_core STATIC)
add_library(cabinpulse_emulators STATIC)
add_library(cabinpulse STATIC)
set(libraries cabinpulse_core cabinpulse_emulators cabinpulse)
target_link_libraries(cabinpulse_emulators PUBLIC cabinpulse_core)

foreach(part core emulator)
  add_library(${part}_objects OBJECT ${${part}_sources})
  target_include_directories(${part}_objects PRIVATE csrc csrc/include)
  set_target_properties(${part}_objects PROPERTIES C_STANDARD 11 C_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  # -fopenmp-simd only reads the vectorising pragmas; it links no OpenMP runtime.
  target_compile_options(${part}_objects PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast
                         -Wall -Wextra -Wpedantic -Wshadow -Wvla -Wdouble-promotion -Wstrict-prototypes)
  if(CABINPULSE_WERROR)
    target_compile_options(${part}_objects PRIVATE -Werror)
  endif()
  if(CABINPULSE_SANITIZE)
    # With two copies of each loop, the one that this processor does not run would count as not covered.
    target_compile_options(${part}_objects PRIVATE -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
                           --coverage -DCP_ONE_COPY)
  endif()
  target_sources(cabinpulse PRIVATE $<TARGET_OBJECTS:${part}_objects>)
endforeach()
target_sources(cabinpulse_core PRIVATE $<TARGET_OBJECTS:core_objects>)
target_sources(cabinpulse_emulators PRIVATE $<TARGET_OBJECTS:emulator_objects>)

foreach(library ${libraries})
  target_include_directories(${library} PUBLIC csrc/include)
  target_link_libraries(${library} PUBLIC m)
  if(CABINPULSE_SANITIZE)
    target_link_options(${library} PUBLIC -fsanitize=address,undefined --coverage)
  endif()
endforeach()

if(CABINPULSE_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
  if(SKBUILD_SABI_VERSION)
    set(stable_abi USE_SABI ${SKBUILD_SABI_VERSION})
  endif()
  add_custom_command(
    OUTPUT _native.c
    COMMAND Python::Interpreter ${PROJECT_SOURCE_DIR}/tools/generate_binding.py ${PROJECT_SOURCE_DIR}/csrc/include _native.c
    DEPENDS tools/generate_binding.py csrc/python_api.h csrc/include/cabinpulse.h ${headers})
  Python_add_library(_native MODULE ${stable_abi} WITH_SOABI _native.c)
  target_link_libraries(_native PRIVATE cabinpulse)
  install(TARGETS _native DESTINATION cabinpulse/core)
else()
  install(TARGETS ${libraries})
  install(DIRECTORY csrc/include/ DESTINATION include)
endif()
