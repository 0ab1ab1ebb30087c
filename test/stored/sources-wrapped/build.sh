set -e
dotnet build -p:Version=1.2.3
dotnet test --no-build -p:Version=1.2.3
dotnet pack Lib -o artifacts
